# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of Meixner.

Regenerate with: mellin generate
"""
