"""Claims: how they are stated, found, run and reported."""
