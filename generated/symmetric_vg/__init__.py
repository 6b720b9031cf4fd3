# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of SymmetricVarianceGamma.

Regenerate with: mellin generate
"""
