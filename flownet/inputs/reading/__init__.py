"""Series files as people download or save them: bytes, then cells, then a table, then one column with its times."""
