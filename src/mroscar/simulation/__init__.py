"""Designs with a known truth, planning a trial, and their pages."""
