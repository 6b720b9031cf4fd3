"""Reads typed mathematics into SymPy with a grammar, so that text is never evaluated as Python.

Text passes through the files in this order:

  mathematica         rewrites Mathematica's input form as plain text (for integrands and numbers only)
  tokens, latex       split the text into tokens
  parser              builds the syntax tree, by operator precedence
  special_notations   the parser's rules for percentages, intervals, LaTeX's commands and suffixes
  ambiguities         refuses, or warns of, commas and words that have a second reading
  expression_builder  turns the tree into SymPy, with the names and functions of a `Vocabulary`
  bounded_arithmetic  the operations that it uses, each with a limit on the size of its result
  constant_signs      decides the sign of a constant, where SymPy's own answer may be wrong

`integrand_text` has the vocabulary of integrands and numbers. That of payoffs is in `payoffs.language`.

For example, `parse_integrand("gamma(s) x^-s")` calls `build_expression`, which gets the tree
product(call gamma(s), power(x, minus(s))) from `parse`, and then builds it from the leaves up.
"""
