# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of SymmetricVarianceGamma.

Regenerate with: mellin generate
"""
