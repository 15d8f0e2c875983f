"""Simulated studies with a known truth, and how the methods score on them."""
