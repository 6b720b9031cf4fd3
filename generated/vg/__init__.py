# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of VarianceGamma.

Regenerate with: mellin generate
"""
