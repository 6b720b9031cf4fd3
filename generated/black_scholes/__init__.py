# Written by mellin; do not edit. Evaluator format 1.
"""The evaluators of BlackScholes.

Regenerate with: mellin generate
"""
