"""The LP of many hubs, by an interior point method whose work grows in line with them."""
