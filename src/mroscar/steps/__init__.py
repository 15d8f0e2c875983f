"""One module a rule. Each has a `run(job)` that reads, calls the library, and writes."""
