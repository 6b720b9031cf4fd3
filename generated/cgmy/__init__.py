# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of CGMY.

Regenerate with: mellin generate
"""
