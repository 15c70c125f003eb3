"""Studies that run, and their results."""
