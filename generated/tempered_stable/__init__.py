# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of TemperedStable.

Regenerate with: mellin generate
"""
