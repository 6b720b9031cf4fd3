# Written by mellin; do not edit. Evaluator format 1.
"""The evaluators of VarianceGamma.

Regenerate with: mellin generate
"""
