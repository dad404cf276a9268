"""Identities that each need one device of the search, which the collections do not show to be needed."""

import pytest

from verify import prove
from verify.language import identity, matrix, scalar, sizes, trace

n, k = sizes("n k")
A, B, C, D = (matrix(name, n, n) for name in "ABCD")
S, T, W = (matrix(name, n, n, "symmetric") for name in "STW")
K = matrix("K", n, n, "skew")
x = matrix("x", n)


def assert_proved(lhs, rhs, assuming=(), **options):
    verdict = prove(lhs, rhs, assuming, seconds=120, **options)
    assert verdict.status == "proved", str(verdict)


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [(x.T @ S @ T @ K @ T @ S @ x, 0), (x.T @ S @ S @ T @ W @ S @ S @ x, x.T @ S @ S @ W @ T @ S @ S @ x)],
    ids=["skew", "symmetric"],
)
def test_a_quadratic_form_is_reduced_as_its_transpose_too(lhs, rhs):
    """This needs `Completion.probe_atoms`."""
    assert_proved(lhs, rhs)


@pytest.mark.parametrize("commutator", [A, 2 * C, C @ C], ids=["factor", "multiple", "square"])
def test_the_trace_of_an_assumption_is_taken(commutator):
    """This needs `LinearLaws.trace_rules`."""
    assert_proved(trace(commutator), 0, [(A @ B - B @ A, commutator)])


def test_an_inverse_commutes_beyond_the_bound_on_the_degree():
    """This needs the lemma `commuting`."""
    inverse = (A**5 + identity(n)).I
    assert_proved(D @ inverse @ C @ D, D @ C @ inverse @ D, [(A @ C, C @ A)], max_degree=5)


def test_a_denominator_beyond_the_bound_on_the_degree_is_left_in_place():
    """This needs the goal itself among the targets."""
    denominator = x.T @ A**5 @ x
    assert_proved(B @ C @ D / denominator, B @ A, [(C @ D / denominator, A)], max_degree=5)


def test_a_multiple_of_an_identity_is_rewritten_within_a_product():
    """This needs the contexts of a rule that leads with an identity."""
    a = scalar("a")
    assert_proved(a * matrix("U", n, k) @ matrix("V", k, n), 0, [(a * identity(k), 0)])
