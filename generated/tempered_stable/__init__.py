# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of TemperedStable.

Regenerate with: mellin generate
"""
