"""Which recipes are drawn: the spread of sizes, conditions and residuals.

A `Recipe` holds the few parameters from which a problem is built. The problem has m rows, n unknowns and s constraints.
Its *family* starts with "E" if it has constraints, and ends in "ILS" if some rows have a minus sign. A *style* is a
kind of recipe:

- "zeros" has small whole numbers and exact zeros;
- "dense" is well conditioned;
- "edge" has extreme shapes, such as s = n or the fewest possible rows, and may have x = 0;
- "ill_conditioned" has singular values that lie far apart;
- "badly_scaled" has columns or rows in very different units.

Every choice is made by a *pick*, a function that chooses one of a sequence of options. The simplest option always
stands first, since a failing problem is shrunk towards the first options.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypedDict

from eils._support.inputs import choice, integer

from .recipes import BAD_SCALINGS, RESIDUALS, Option

STYLES = ("zeros", "dense", "edge", "ill_conditioned", "badly_scaled")

MAX_SIZE = 40
"""The most unknowns of a drawn problem, unless the caller asks for another limit."""

ROWS_PER_UNKNOWN = 5
"""The most rows that a drawn problem has for each unknown."""

_LARGEST_MAX_SIZE = 200  # An exact solution then takes about a minute.
_SIZE_STEPS = 64  # on the logarithmic scale from which n is picked
_SIZE_OVERSHOOT = 1.25  # That scale ends so far past the limit, which makes the limit itself frequent.


class Pick(Protocol):
    """A function that chooses one of the options."""

    def __call__(self, options: Sequence[Option], /) -> Option: ...


class RecipeCounts(NamedTuple):
    """The four numbers of a `Recipe` that fix the sizes of its problem, in their order there."""

    free: int  # n − s
    s: int  # constraints
    spare: int  # rows with a plus sign, beyond the n − s that are needed
    q: int  # rows with a minus sign


class RecipeDetails(TypedDict, total=False):
    """The keywords of a `Recipe` that make its style."""

    integers: bool
    log_cond: int
    residual: str
    scaling: str
    zero_solution: bool


def checked_selection(name: str, selection: str | Sequence[str] | None, allowed: Sequence[str]) -> tuple[str, ...]:
    """The allowed values that the argument ``name`` selects: one, several, or all if it names none."""
    if isinstance(selection, str):
        selection = [selection]
    if not selection:
        return tuple(allowed)
    return tuple(choice(name, value, allowed) for value in selection)


def checked_size(max_size: object) -> int:
    """A user's limit on the number of unknowns. It is refused unless it is a whole number from 2 to 200."""
    return integer("max_size", max_size, 2, _LARGEST_MAX_SIZE)


def sizes(pick: Pick, family: str, style: str, max_size: int) -> RecipeCounts:
    """The sizes of a recipe with at most ``max_size`` unknowns and five times as many rows. It takes four picks.

    n is uniform on a logarithmic scale. The rows are the fewest possible, one or two more, twice n, or five times n.
    """
    step = pick(range(_SIZE_STEPS))
    n = min(max_size, round((_SIZE_OVERSHOOT * max_size) ** (step / _SIZE_STEPS)))
    # The extra rows are those beyond the n − s that are needed. An option that is repeated is picked more often.
    most_extra_rows = (ROWS_PER_UNKNOWN - 1) * n
    if style == "edge":
        extra_rows = pick((0, 0, 0, 1, most_extra_rows))
        constrained_share = pick((0, 0.5, 1, 1))
    else:
        extra_rows = pick((0, 1, 2, n, n, most_extra_rows, most_extra_rows))
        constrained_share = pick((0.1, 0.25, 0.5, 0.75))
    minus_share = pick((0.1, 0.25, 0.5))  # Of the extra rows. The others are spare rows with a plus sign.

    s = max(1, int(constrained_share * n)) if family.startswith("E") else 0
    if extra_rows >= n:
        extra_rows += s  # Since m = n − s + extra_rows, this makes m a multiple of n.
    q = max(1, int(minus_share * extra_rows)) if family.endswith("ILS") else 0
    return RecipeCounts(free=n - s, s=s, spare=max(extra_rows - q, 0), q=q)


def details(pick: Pick, style: str, log_conds: range) -> RecipeDetails:
    """The keywords of a recipe in that style. It takes at most three picks.

    The singular values of an ill-conditioned recipe span 10^c, for a c among the ``log_conds``. An unstable method
    shows only at a high condition with a small residual, so high c and small residuals are picked more often.
    """
    if style == "ill_conditioned":
        residual = pick((*RESIDUALS, "zero", "tiny", "zero"))
        highest_third = log_conds[2 * len(log_conds) // 3 :]
        return {"residual": residual, "log_cond": pick(sorted([*log_conds, *highest_third]))}
    residual = pick(list(RESIDUALS))
    if style == "edge":
        return {"residual": residual, "integers": pick((False, True)), "zero_solution": pick((False, True))}
    if style == "badly_scaled":
        return {"residual": residual, "integers": pick((False, True)), "scaling": pick(BAD_SCALINGS)}
    return {"residual": residual, "integers": style == "zeros"}
