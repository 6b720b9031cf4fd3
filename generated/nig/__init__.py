# Written by mellin; do not edit. Evaluator format 1.
"""The evaluators of NormalInverseGaussian.

Regenerate with: mellin generate
"""
