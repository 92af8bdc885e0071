"""The host: the user's model around its blocks, as arrays, and what follows from its rows."""
