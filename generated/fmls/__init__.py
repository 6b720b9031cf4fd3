# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of FiniteMomentLogStable.

Regenerate with: mellin generate
"""
