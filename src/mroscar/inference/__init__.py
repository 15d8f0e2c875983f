"""Intervals, tests and diagnostics, all from held-out pseudo-outcomes."""
