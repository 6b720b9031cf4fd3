# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of VarianceGamma.

Regenerate with: mellin generate
"""
