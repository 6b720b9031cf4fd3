# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of NormalInverseGaussian.

Regenerate with: mellin generate
"""
