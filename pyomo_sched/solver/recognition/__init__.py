"""Rows that say what keywords say, and the engine's instances that they amount to."""
