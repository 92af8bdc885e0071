"""Simulated annealing, and a pair of files for each neighbourhood."""
