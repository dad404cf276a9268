"""Mechanical wrong edits of the library, and whether the claims and the properties catch them.

`edits` makes the edits, and `driver` chooses and tries the mutants that they give. It does so for two trials:
`formulas` holds edits of the closed formulas to the claims, and `numerical` those of the numerical code to the
properties.
"""
