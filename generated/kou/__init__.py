# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of Kou.

Regenerate with: mellin generate
"""
