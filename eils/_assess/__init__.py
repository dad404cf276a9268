"""Judging an x that some other program has computed.

`assessment.py` has the public `assess`. It takes the backward error from `backward.py`, and its sentence from
`blame.py`, which judges in the units of `balancing.py`.
"""
