"""hypothesis strategies that construct valid problems, and options to go with them.

Nothing is filtered: every problem satisfies assumption (1.2) by construction, and shrinks towards small sizes.

>>> from hypothesis import given
>>> @given(problems("EILS", style="zeros"))
... def test_has_constraints(problem):
...     assert problem.s > 0
>>> test_has_constraints()
"""

from collections.abc import Sequence

from hypothesis import strategies as st

from eils import Problem, Weights
from eils._support.arrays import Array
from eils._support.inputs import integer

from ._checking import recipes, sampling

__all__ = ["FAMILIES", "STYLES", "problems", "projections", "weights"]

FAMILIES: tuple[str, ...] = recipes.FAMILIES
"""The kinds of problem. "E" stands for constraints, "I" for minus signs in J, and "W" for a weight matrix."""

STYLES: tuple[str, ...] = sampling.STYLES
"""The kinds of data, which `problems` describes."""

_SEEDS = st.integers(0, 2**32 - 1)
_DICE = _SEEDS.map(recipes.Dice)
_LARGEST_MAX_SIZE = 100
_LARGEST_LOG_COND = 14  # Nearer to 1/u, rounding the data can spoil assumption (1.2).


def problems(
    family: str | Sequence[str] | None = None,
    *,
    style: str | Sequence[str] | None = None,
    max_size: int = 4,
    max_log_cond: int = 12,
) -> st.SearchStrategy[Problem]:
    """Problems of the given families and styles; by default of all.

    Parameters
    ----------
    family : from `FAMILIES`
    style : from `STYLES`
        "zeros" has small numbers and exact zeros. "dense" is well conditioned. "edge" has s = n, m < n, no
        spare rows, x = 0 or r = 0. "ill_conditioned" has singular values that span up to 10^max_log_cond.
        "badly_scaled" has units 1e24 apart, rows weighted by up to 1e12, or data near 1e±170.
    max_size : int
        The most of each of n − s, s, q and p − (n − s).
    """
    families = sampling.checked_selection("family", family, FAMILIES)
    styles = sampling.checked_selection("style", style, STYLES)
    max_size = integer("max_size", max_size, 1, _LARGEST_MAX_SIZE)
    max_log_cond = integer("max_log_cond", max_log_cond, 1, _LARGEST_LOG_COND)

    @st.composite
    def construct(draw: st.DrawFn) -> Problem:
        def pick(options: Sequence[recipes.Option]) -> recipes.Option:
            return draw(st.sampled_from(options))

        drawn_family = pick(families)
        drawn_style = pick(styles)
        sizes = (0, 1, max_size) if drawn_style == "edge" else range(1, max_size + 1)
        counts = sampling.RecipeCounts(free=pick(sizes), s=pick(sizes), spare=pick(sizes), q=pick(sizes))
        details = sampling.details(pick, drawn_style, range(1, max_log_cond + 1))
        return recipes.Recipe(drawn_family, *counts, draw(_SEEDS), **details).build()

    return construct()


def projections(n: int) -> st.SearchStrategy[Array | None]:
    """Values of L for n unknowns: None, a unit vector, a combination, or a matrix of full rank."""
    kinds = st.sampled_from(recipes.PROJECTIONS)
    return st.builds(recipes.random_projection, kinds, st.just(n), _DICE)


def weights(problem: Problem, k: int, *, arrays: bool = False) -> st.SearchStrategy[Weights | None]:
    """Weights for the problem and an L with k columns: None, scalars and, if asked for, arrays."""
    kinds = st.sampled_from(recipes.weightings(arrays))
    return st.builds(recipes.weighting, kinds, st.just(problem), st.just(k), _DICE)
