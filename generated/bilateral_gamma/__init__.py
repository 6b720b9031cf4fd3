# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of BilateralGamma.

Regenerate with: mellin generate
"""
