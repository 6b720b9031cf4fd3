# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of BilateralGamma.

Regenerate with: mellin generate
"""
