"""Checks of the evaluators against quadrature that shares nothing with them."""
