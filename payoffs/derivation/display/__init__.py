"""A formula as text, as LaTeX and step by step. Its sums are set by `mellin.engine.display`.

formula_printers   one expression, in the names of a formula's notation
formula_text       the statements of all the parts, as text and as LaTeX
derivation_steps   the derivation of each part, as text and as LaTeX
"""
