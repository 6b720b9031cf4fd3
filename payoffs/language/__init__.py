"""From a typed line to a payoff in the form that the derivation and the evaluators use."""
