# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of CGMY.

Regenerate with: mellin generate
"""
