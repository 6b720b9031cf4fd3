# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of Merton.

Regenerate with: mellin generate
"""
