"""The derivative of Lᵀx. Every exponent of the scaling, all refinement of rows and every cache stay in here.

`Derivative` applies it, and has its rows. `Weighted` is the matrix whose norm is a condition number.
"""
