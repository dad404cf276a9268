"""The checker of certificates: all that a proof has to trust.

It does no search, and on purpose it imports only the standard library and shares no code with the prover.

What a certificate is
---------------------
A certificate is a JSON object that holds a list of *nodes*. Each is a real matrix, written as
``[operation, arguments...]`` and built from earlier nodes, which it names by their index. A scalar is a 1×1 matrix.

    "nodes"         the nodes of the statement
    "lhs", "rhs"    the indices of its two sides
    "assumptions"   pairs of indices of nodes that are assumed to be equal
    "positive"      the indices of nodes that are assumed to be symmetric and positive definite; optional
    "steps"         the nodes of the proof, numbered on after those of the statement

Below, a capital letter is the index of a node. A size is a polynomial in names, as sorted pairs of names and a
coefficient: mn + 1 is ``[[[], 1], [["m", "n"], 1]]``. Anywhere in a certificate there may stand

    ["number", numerator, denominator]      both as text
    ["identity", size]
    ["zero", rows, columns]
    ["commutation", rows, columns]          the Π with Π vec(X) = vec(Xᵀ) for X of that shape
    ["add", A, B, ...]                      and so "mul" and "kron"
    ["scale", A, B]                         the scalar A times the matrix B
    ["transpose", A]                        and so "trace", "vec", "det" and "pinv"
    ["inverse", A], ["sqrt", A]             in a step only if the statement has it, or A's sign shows that it exists
    ["block", [A, B], [C, D], ...]          a block matrix by its rows

Only in the statement:

    ["symbol", name, rows, columns]         a letter
    ["differential", F, [[X, E], ...]]      the change of F to first order, where each letter X changes by its E

Only in a step:

    ["part", sizes, position]               one column block of an identity that is cut into these sizes
    ["fact", kind, subject]                 what an assumption, or the meaning of an inverse, a root or a part, says
    ["axiom", name, A, B, ...]              what a law says of these matrices
    ["rule", name, P, A, B, ...]            what a law concludes of these matrices from the proved premise P

The last three are *citations*. A citation of the equation X = Y is the matrix X − Y, which is thus *proved to be zero*.
So are a node "zero", sums of such matrices, products that hold one, and their transposes, traces and vecs.

When it is accepted
-------------------
The checker expands each node into a *normal form*; two matrices with one normal form are equal. It accepts if the last
node is proved to be zero and has the normal form of lhs − rhs. Then lhs = rhs holds at all sizes, 0 included, under the
`Conditions` that `check` returns.

The modules, in the order in which to audit them
------------------------------------------------
    refusal         `Invalid`, which every failed check raises
    sizes           polynomials in named sizes, and whether some can hold together
    normal_form     the laws of sums, products, transposes, Kronecker products and blocks
    letters         the laws that are built into traces, determinants, vecs and commutation matrices
    signs           when a matrix is known to be positive definite or semidefinite
    nodes           what each operation gives: its value, its sign, and whether it is proved to be zero
    differentials   the rules of differentiation
    axioms, rules   the laws that a step may cite
    conditions      the kinds of condition that a proof can rest on
    node_list       from the entries of a certificate to nodes, and which sizes a step may use
    reading         the statement: each right that it gives a proof is written down as a condition
    proof           the steps, the facts, and `check`
"""

from .conditions import Conditions
from .proof import Proof, check
from .refusal import Invalid

__all__ = ["Conditions", "Invalid", "Proof", "check"]
