"""Verifying a results folder, and telling one person's story from it."""
