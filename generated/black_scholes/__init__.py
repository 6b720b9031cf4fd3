# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of BlackScholes.

Regenerate with: mellin generate
"""
