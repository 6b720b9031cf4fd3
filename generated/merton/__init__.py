# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of Merton.

Regenerate with: mellin generate
"""
