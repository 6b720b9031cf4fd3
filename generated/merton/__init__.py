# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of Merton.

Regenerate with: mellin generate
"""
