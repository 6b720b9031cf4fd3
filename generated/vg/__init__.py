# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of VarianceGamma.

Regenerate with: mellin generate
"""
