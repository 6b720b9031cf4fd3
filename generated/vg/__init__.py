# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of VarianceGamma.

Regenerate with: mellin generate
"""
