"""Stage 2 of the reader: what a single cell or line says, without regard to the table around it.

`numerals` reads numbers, `dates` dates, `contract_symbols` symbols such as SPXW240621C05000000, and
`column_names` the names in a header. `titles` reads the lines that are no part of a table. A cell that can be
read in several ways, such as 1.900 or 06/12/2024, gives all its *readings*, and a later stage chooses one.
"""
