"""From a payoff and a model to a closed formula: the factorization, its series and their display."""
