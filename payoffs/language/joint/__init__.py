"""Splits a payoff of two prices into lines and regions.

A line is a part that reduces to a payoff of one price: max(S1 - S2, 0) is S2 times a call on S1/S2. What does
not reduce, such as max(S1 - S2 - K, 0), is a sum of monomials that are each paid on a region of the plane of
the two prices.

  joint_decomposition  the entry point, which sorts the terms of the expression into lines and a remainder
  line_recognition     tests whether an expression is a line, and reduces it to one price
  region_splitting     writes the remainder as regions
  joint_payoff         the records that result
"""
