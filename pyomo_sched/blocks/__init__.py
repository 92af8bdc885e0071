"""The two Pyomo blocks: their keywords, their components and their state."""
