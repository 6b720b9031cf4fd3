# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of NormalInverseGaussian.

Regenerate with: mellin generate
"""
