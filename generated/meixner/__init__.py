# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of Meixner.

Regenerate with: mellin generate
"""
