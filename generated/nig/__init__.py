# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of NormalInverseGaussian.

Regenerate with: mellin generate
"""
