"""How a job is told, run, cached and sealed."""
