"""Who is in each sample, and their variables."""
