"""Results side by side: their tables, figures and page."""
