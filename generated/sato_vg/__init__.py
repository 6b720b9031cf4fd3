# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of SatoVarianceGamma.

Regenerate with: mellin generate
"""
