"""The search for a host's best solution and bound. ``steps`` says what runs when."""
