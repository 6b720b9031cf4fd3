"""Reads typed mathematics into SymPy with a grammar, so that text is never evaluated as Python.

Text passes through the files in this order:

  mathematica         rewrites Mathematica's input form as plain text (for integrands and numbers only)
  tokens, latex       split the text into tokens
  token_stream        the parser's position in the tokens, and the nodes of the syntax tree
  parser              builds the syntax tree, by operator precedence
  special_notations   the parser's rules for percentages, intervals, LaTeX's commands and suffixes
  ambiguities         refuses, or warns of, commas and words that have a second reading
  expression_builder  turns the tree into SymPy, with the names and functions of a `Vocabulary`
  bounded_arithmetic  the operations that it uses, each with a limit on the size of its result
  constant_signs      decides the sign of a constant, where SymPy's own answer may be wrong

`integrand_text` is the vocabulary of integrands and numbers, and has the entry points `parse_integrand` and
`parse_number`. `pole_sides` amends that vocabulary for a contour that separates the poles. The vocabulary of
payoffs is in `payoffs.language`.
"""
