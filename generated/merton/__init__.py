# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of Merton.

Regenerate with: mellin generate
"""
