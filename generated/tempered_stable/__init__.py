# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of TemperedStable.

Regenerate with: mellin generate
"""
