"""What the problem is: a study as columns and rows. How to solve it is for `solve`."""
