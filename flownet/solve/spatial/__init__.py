"""Bounds where the feeder is not convex: each step as a small problem, solved by spatial branch and bound."""
