"""Deriving the condition numbers of a problem from its defining equations. Read the parts in this order:

graph, system           the problem as it was stated, checked
structures, instances   exact values, which test pivots and show that proofs are not vacuous
forms                   what a derivation gives
derivation/             from a system to its forms, in the prover's algebra; this is not trusted
proofs                  what the prover is asked about each form
numerics/               the solution, gradients and condition numbers, from the proved forms
code/                   the same as the text of a module that needs only numpy
reference/              the same in high precision, from the equations alone
checking/               random problems with their true values: for a user's function, and in files
printing/               the printout as text, LaTeX and HTML
theory                  the public `derive` and `Theory`
"""
