"""Stage 1 of the reader: from a file or a DataFrame to sheets of cells, which are not yet interpreted.

`file_formats` recognises the format, and loads text and DataFrames. `workbooks` loads .xlsx files. Both
return the records of `sheets`.
"""
