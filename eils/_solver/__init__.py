"""Scaling, factorization and refinement: from a problem to its solution."""
