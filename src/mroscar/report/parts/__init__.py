"""The parts of a study's report. Each is a `TEMPLATE`, and the `contents(tables, names)` that fill it."""
