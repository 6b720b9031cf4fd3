# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of CGMY.

Regenerate with: mellin generate
"""
