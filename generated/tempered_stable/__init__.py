# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of TemperedStable.

Regenerate with: mellin generate
"""
