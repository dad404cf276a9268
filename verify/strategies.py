"""hypothesis strategies that construct valid problems, and options to go with them.

Nothing is filtered: every problem satisfies assumption (1.2) by construction, and shrinks towards small sizes.

>>> from hypothesis import given
>>> @given(problems("EILS", style="zeros"))
... def test_has_constraints(problem):
...     assert problem.s > 0
>>> test_has_constraints()
"""

from collections.abc import Sequence
from typing import Any

from hypothesis import strategies as st

from eils import Problem, Weights
from eils._support.inputs import integer

from ._checking import recipes, sampling

__all__ = ["FAMILIES", "STYLES", "problems", "projections", "weights"]

FAMILIES = recipes.FAMILIES
STYLES = sampling.STYLES

_SEEDS = st.integers(0, 2**32 - 1)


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
    families, styles = sampling.some_of("family", family, FAMILIES), sampling.some_of("style", style, STYLES)
    max_size, max_log_cond = (integer("max_size", max_size, 1, 100), integer("max_log_cond", max_log_cond, 1, 14))

    @st.composite
    def construct(draw: st.DrawFn) -> Problem:
        def pick(options: Sequence[Any]) -> Any:
            return draw(st.sampled_from(options))

        name, chosen = pick(families), pick(styles)
        free, s, spare, q = (pick((0, 1, max_size) if chosen == "edge" else range(1, max_size + 1)) for _ in range(4))
        details = sampling.details(pick, chosen, range(1, max_log_cond + 1))
        return recipes.Recipe(name, free, s, spare, q, draw(_SEEDS), **details).build()

    return construct()


def projections(n: int) -> st.SearchStrategy[Any]:
    """Values of L for n unknowns: None, a unit vector, a combination, or a matrix of full rank."""
    return st.builds(recipes.projection, st.sampled_from(recipes.PROJECTIONS), st.just(n), _SEEDS.map(recipes.Dice))


def weights(problem: Problem, k: int, *, arrays: bool = False) -> st.SearchStrategy[Weights | None]:
    """Weights for the problem and an L with k columns: None, scalars and, if asked for, arrays."""
    kinds = st.sampled_from(recipes.WEIGHTINGS[: 2 + arrays])
    return st.builds(recipes.weighting, kinds, st.just(problem), st.just(k), _SEEDS.map(recipes.Dice))
