# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of CGMY.

Regenerate with: mellin generate
"""
