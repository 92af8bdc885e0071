"""Simulated annealing over a whole host, with its rows evaluated in compiled code."""
