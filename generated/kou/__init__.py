# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of Kou.

Regenerate with: mellin generate
"""
