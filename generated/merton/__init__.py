# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of Merton.

Regenerate with: mellin generate
"""
