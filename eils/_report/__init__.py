"""The report: what to tell of a problem, and how to show it."""
