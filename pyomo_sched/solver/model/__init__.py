"""Reading the user's Pyomo model into a host, and writing a solution back."""
