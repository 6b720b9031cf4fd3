# Written by mellin; do not edit. Evaluator format 1.
"""One evaluator for each model and built-in payoff.

Regenerate with: mellin generate
"""
