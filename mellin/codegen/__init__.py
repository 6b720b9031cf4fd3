"""From SymPy expressions to the Python source of evaluator modules.

- `term_ratios` turns a series in one fold into recurrences for its coefficients, for price evaluators.
- `code_printers` prints an expression as Python.
- `source` assembles printed expressions into functions and modules.
- `series_source` writes the general terms of a series, and the module of `Series.to_python`.
- `safe_writing` puts a module or a picture into a file.
"""
