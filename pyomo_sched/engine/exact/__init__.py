"""Methods that end in a proof of optimality."""
