"""From raw extracts, or analysis-ready tables, to the two validated samples."""
