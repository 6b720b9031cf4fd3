# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of BilateralGamma.

Regenerate with: mellin generate
"""
