"""Deriving the condition numbers of a problem from its defining equations.

system, graph, values                  the problem and its values as they were stated, checked
polynomials, simplifying               the algebra of the derivation
linearizing, elimination, forms        the derivation, which is not trusted
structures, instances                  exact values, which test pivots and show that proofs are not vacuous
proofs                                 what the prover is asked
evaluation, doubles, numbers, source   the proved formulas as numbers and as code
reference                              the same numbers from the equations alone
problems, check, suite                 random problems: for a user's function, and in files
display, latex, theory                 what the user sees
"""
