# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of SymmetricVarianceGamma.

Regenerate with: mellin generate
"""
