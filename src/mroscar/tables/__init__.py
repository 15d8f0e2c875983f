"""Users' files as typed columns."""
