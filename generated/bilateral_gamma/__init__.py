# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of BilateralGamma.

Regenerate with: mellin generate
"""
