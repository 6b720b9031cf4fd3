# Written by mellin; do not edit. Evaluator format 1.
"""The evaluators of FiniteMomentLogStable.

Regenerate with: mellin generate
"""
