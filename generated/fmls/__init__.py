# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of FiniteMomentLogStable.

Regenerate with: mellin generate
"""
