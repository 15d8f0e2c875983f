"""A module a rule. pipeline/plan.py says what each may state about itself.

Planning a workflow imports them all, so whatever needs pandas or scikit-learn is imported where it is used.
"""
