"""The report on how far to trust a solution: what it tells, and how it is shown.

`model.py` says which errors of the data are assumed. `findings.py` has the numbers for them, `tracing.py` the data that
cause those, and `describing.py` and `remarks.py` the sentences. `fit.py` measures the residual against the errors.
`layout.py`, `records.py` and `plot.py` show all that.
"""
