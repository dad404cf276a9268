"""Reference data: making, storing and exporting it, and scoring results against it."""
