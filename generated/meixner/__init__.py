# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of Meixner.

Regenerate with: mellin generate
"""
