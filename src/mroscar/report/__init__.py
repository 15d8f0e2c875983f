"""Released tables as figures and a page."""
