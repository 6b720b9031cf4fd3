# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of TemperedStable.

Regenerate with: mellin generate
"""
