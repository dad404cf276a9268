"""From the equations of a system to the forms of its derivative. Nothing here is trusted: the prover checks each form.

ring           the polynomials, which are the prover's
writing        polynomials as sympy expressions
kronecker      linear maps between matrices, as polynomials that act on vecs
simplifying    shorter polynomials, by the equations and the assumptions
linearizing    the first-order changes of the equations and of the output
abbreviating   names for sums
elimination    the differentiated equations, solved block by block
projecting     a shorter way to the change of one scalar, such as an eigenvalue
assembling     all steps in their order
"""
