"""From a problem to its solution: scaling, factorization and refinement. docs/method.md explains the steps.

`solution.py` has the public `solve`. It calls `scaled.py`, which has `factoring.py` choose a `ScaledSystem`, and
`refine.py` correct the first solution.
"""
