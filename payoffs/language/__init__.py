"""Reads a payoff into the form that derivations and evaluators use: a base plus a jump at each level.

A level is a price at which the payoff changes its formula, such as a strike. `payoff_reader` is the entry
point. It takes a payoff through three stages:

  1. payoff_text            text, or a SymPy object, to a checked SymPy expression
  2. cases/                 that expression to a function by cases: pairs of a condition and a sum of terms
  3. jumps, decomposition   those cases to a `Payoff`, whose records are in `payoff`

For example, max(S - K, 0) has the cases (S > K: S - K) and (S < K: 0), and so the base 0 and the jump S - K
at the level K. `joint/` splits a payoff of two prices into parts, and sends each through stages 2 and 3.

`payoff_names` checks the names of parameters and corrects those of built-in payoffs. `payoff_printer` writes
an expression back as text, and `payoff_limits` has the limits that all stages keep to.
"""
