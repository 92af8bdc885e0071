"""For each kind of machine: which bounds, local search and exact search run, in what order."""
