# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of CGMY.

Regenerate with: mellin generate
"""
