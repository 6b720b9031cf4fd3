# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of NormalInverseGaussian.

Regenerate with: mellin generate
"""
