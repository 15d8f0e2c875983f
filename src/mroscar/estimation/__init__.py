"""The estimators. They know nothing of study files, Snakemake, children or insurance."""
