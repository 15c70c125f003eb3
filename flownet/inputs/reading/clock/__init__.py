"""When each row of a table falls."""
