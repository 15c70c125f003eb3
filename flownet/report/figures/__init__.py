"""Each figure as plain data for Plotly. So the page needs no import of Plotly, and none of its slow validation."""
