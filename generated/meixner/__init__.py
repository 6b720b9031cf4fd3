# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of Meixner.

Regenerate with: mellin generate
"""
