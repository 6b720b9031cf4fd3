"""Series as they are printed, for an integral that a user types and for the formula of a price alike.

- `arrangement` rearranges families of poles into sums that are easy to read.
- `typesetting` writes those sums, and equations of them, as Unicode text or as LaTeX.
- `latex_rows` breaks an equation in LaTeX into rows that fit a page.
- `paragraphs` writes sentences that hold expressions, in either form.
- `series_printing` prints the engine's own results: a series, an expansion in ε, and the steps of the method.
"""
