"""Vectors of linear expressions, and the sparse programs built from them."""
