"""What may be released. The report sees data only through this package."""
