"""The linear programs behind the blocks, as arrays. Nothing here knows Pyomo."""
