"""The files that people bring, as typed columns; and Parquet with provenance."""
