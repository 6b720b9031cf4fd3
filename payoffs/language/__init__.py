"""Reads a payoff into the form that derivations and evaluators use: a base plus a step at each level.

A level is a price at which the payoff changes its formula, such as a strike. `payoff_reader` is the entry
point. It takes a payoff through three stages:

  1. payoff_text     text, or a SymPy object, to a checked SymPy expression
  2. cases/          that expression to a function by cases: pairs of a condition and a sum of terms
  3. decomposition   those cases to a `Payoff`, whose records are in `payoff`

For example, max(S - K, 0) has the cases (S > K: S - K) and (S < K: 0). So it has the base 0, and one step,
whose level is K and whose jump is S - K. `joint_decomposition` splits a payoff of two prices into lines and
regions, and sends each through stages 2 and 3. The payoffs that have such a form are the supported ones,
which messages call "the class of payoffs".

`payoff_names` checks the names of parameters and corrects those of built-in payoffs. `payoff_printer` writes
an expression back as text, and `payoff_limits` has the limits that all stages keep to.
"""
