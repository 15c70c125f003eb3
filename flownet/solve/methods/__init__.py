"""One file an algorithm. Each improves the schedule or the bound of a `Search`."""
