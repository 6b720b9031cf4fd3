"""Series as they are printed, for an integral that a user types and for the formula of a price alike.

arrangement       families of poles, rearranged into sums that are easy to read, and equations of them
typesetting       a general term, a sum and an equation as ASCII text, as Unicode text or as LaTeX
series_printing   the engine's own results: a series, an expansion in ε, and the steps of the method
"""
