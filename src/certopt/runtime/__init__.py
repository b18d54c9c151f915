"""Private. Errors, limits, files, signals, and the tuned constants: what every layer may use."""
