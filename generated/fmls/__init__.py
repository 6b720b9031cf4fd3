# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of FiniteMomentLogStable.

Regenerate with: mellin generate
"""
