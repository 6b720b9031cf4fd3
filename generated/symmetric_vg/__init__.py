# Written by mellin; do not edit. Evaluator format 1.
"""The evaluators of SymmetricVarianceGamma.

Regenerate with: mellin generate
"""
