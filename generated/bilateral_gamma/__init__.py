# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of BilateralGamma.

Regenerate with: mellin generate
"""
