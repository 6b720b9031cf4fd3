"""Stage 3 of the reader: from sheets of cells to a list of the quotes, still as they are written.

`table_search` finds each header, and `column_roles` decides which of its columns holds what. If there is no
such table, `expiry_grids` rewrites those that have a column for each expiry. The result is a `listing`.
"""
