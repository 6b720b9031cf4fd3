"""From a model and a payoff to the source of their evaluator."""
