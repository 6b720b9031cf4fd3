# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of Meixner.

Regenerate with: mellin generate
"""
