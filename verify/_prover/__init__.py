"""The search for proofs of matrix identities. It need not be trusted: `verify._checker` checks what it finds.

The search is a non-commutative Gröbner completion. The assumptions generate an ideal of polynomials that are zero as
matrices, and an identity is proved when lhs − rhs reduces to zero. Read the modules in this order:

words        letters, and their products
algebra      monomials, polynomials, and derivations of those that are zero
operators    the letters that stand for traces, determinants and the like
calculus     differentials, written out
expansion    a statement as a goal and facts
rewriting    rules, and reduction by them
completion   new rules from the overlaps of old ones
lemmas       what no overlap can give: instances of the checker's axioms
targets      multiples of the goal, which can be easier to reduce
search       the rounds in which all of these take turns
emission     a derivation as the steps of a certificate
leftovers    a certificate without unused nodes
certificate  the public `Certificate`
verdict      the public `Verdict`, from this search and that for a counterexample
"""
