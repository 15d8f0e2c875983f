"""One source's raw tables, as people and events."""
