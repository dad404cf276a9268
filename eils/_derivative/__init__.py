"""The derivative of Lᵀx. Every exponent of the scaling, all refinement of rows and every cache stay in here.

`Derivative` applies the derivative and holds its rows. A `Request` adds how changes are measured, and
`WeightedDerivative` is the matrix whose norm is the condition number. docs/method.md explains the steps.
"""
