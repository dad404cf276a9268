"""Deriving the condition numbers of a problem from its defining equations.

system                                       the problem as it was stated, checked
polynomials, simplifying, elimination, forms the derivation, which is not trusted
instances, proofs                            what the prover is asked
evaluation, doubles, numbers, source         the proved formulas as numbers and as code
reference                                    the same numbers from the equations alone
problems, check, suite                       random problems: for a user's function, and in files
display, theory                              what the user sees
"""
