"""Regressions that know nothing of trials."""
