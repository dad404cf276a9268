"""The output and the condition numbers of a theory in high precision, from its equations alone.

The reference judges the derived formulas and their evaluation, so it shares nothing with them but the `System`. It
sees no derived formula, and reads its arguments with code of its own.

arguments       the values, L and the structures as exact numbers
structure       a structure as a matrix Φ, and the parameters t of a value with vec A = Φt
chain_rule      the values of the equations in balls, and their gradients
roots           Newton's method
truth           the derivative of the output and the three numbers, in a precision that rises until they settle
"""
