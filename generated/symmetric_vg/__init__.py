# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of SymmetricVarianceGamma.

Regenerate with: mellin generate
"""
