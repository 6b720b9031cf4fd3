# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of FiniteMomentLogStable.

Regenerate with: mellin generate
"""
