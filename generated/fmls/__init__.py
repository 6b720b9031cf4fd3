# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of FiniteMomentLogStable.

Regenerate with: mellin generate
"""
