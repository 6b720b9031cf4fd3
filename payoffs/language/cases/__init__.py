"""Turns the expression of a payoff into a function by cases, which holds for all values of its parameters.

A case is a condition and the sum of terms c·S^p·log(S)^m that is paid where it holds. A condition speaks only
of signs: of expressions in the parameters, and of S minus a level. Each file builds on those before it:

  sign_conditions       Boolean conditions on signs
  coefficient_algebra   expanding and factorizing the coefficients, within limits
  power_sums            sums of terms c·S^p·log(S)^m
  parameter_signs       the sign of an expression in the parameters, and what the payoff requires of them
  levels                the prices at which a sum changes its sign, and their order
  case_arithmetic       sums, products, maxima and choices of functions by cases
  elementary_functions  log, exp, tanh and powers of a sum
  translation           the entry point, which applies all these to each node of the expression
"""
