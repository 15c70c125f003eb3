"""Time, units, series and errors: what every input is made of."""
