"""The solution, the gradients and the condition numbers of a theory, from the forms that were proved.

values, parameters   the values and the structures that a user passes, checked
prelude, patterns    thresholds and array functions, which generated modules share
program              all that is evaluated of one set of forms
operations           what an evaluation asks of an arithmetic
evaluation           the order in which the products of a formula are taken
arithmetic           those operations in doubles, and in more digits
newton               a root of the equations, with an estimate of the error of all that is computed there
fallback             the plain forms, which hold wherever the Jacobian is regular
routes               other forms and more digits, until the error is small
numbers              the results
"""
