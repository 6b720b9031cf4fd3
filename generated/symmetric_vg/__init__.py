# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of SymmetricVarianceGamma.

Regenerate with: mellin generate
"""
