"""What every method runs on: the shared search state, the clock, Numba and processes."""
