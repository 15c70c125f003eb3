"""Reading tables as people save them. `series_file` takes a series through these stages:

1. `decode/`: from bytes to rows of cells.
2. `find_table`: the headers and the body, apart from the `notes` around them. `weather` knows the standard layouts.
3. `long_tables` and `across` reshape it: the rows that `where` picks, and a row for each hour that runs across.
4. `clock/`: when each row falls.
5. `numbers` and `unit`: the values, and what they are in.

`records` reads tables of hubs and sessions from the same parts.
"""
