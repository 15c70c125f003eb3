"""Hubs as graphs, the study, and its YAML form."""
