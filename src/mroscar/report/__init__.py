"""Disclosure control, figures, and the HTML page."""
