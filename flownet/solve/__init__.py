"""The coordinator: joint and decomposed searches for the best schedule, on pluggable solvers."""
