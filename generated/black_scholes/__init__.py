# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of BlackScholes.

Regenerate with: mellin generate
"""
