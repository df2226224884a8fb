"""What drives the loop for one call of a method: its set-up, limits, callback and result."""
