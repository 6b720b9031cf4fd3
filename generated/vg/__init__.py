# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of VarianceGamma.

Regenerate with: mellin generate
"""
