"""The guaranteed bound: how far Lᵀx can move beyond first order. docs/guarantee.md has the theorem and its proof.

`box.py` bounds that *remainder* for errors that are bounded entry by entry, and `ball.py` for errors that are bounded
in norm. Both take their bound of the residual's change from `lengths.py`, and solve one inequality in `remainder.py`.
`verdict.py` says what follows for first order, and words it.
"""
