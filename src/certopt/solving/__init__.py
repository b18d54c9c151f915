"""Private. One solve from end to end: set-up, the loop of steps, checkpoints, and the result."""
