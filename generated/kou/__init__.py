# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of Kou.

Regenerate with: mellin generate
"""
