# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of NormalInverseGaussian.

Regenerate with: mellin generate
"""
