"""Private. Saving a run, and resuming it. docs/long-runs.md gives the format."""
