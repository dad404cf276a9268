"""Which problems are drawn: the spread of sizes, conditions and residuals.

A *pick* is a function that chooses one of a sequence of options. The simplest option always stands first.
"""

from collections.abc import Callable, Sequence
from typing import Any

from eils._support.inputs import choice, integer

from .recipes import RESIDUALS, SCALINGS

Pick = Callable[[Sequence[Any]], Any]

STYLES = ("zeros", "dense", "edge", "ill_conditioned", "badly_scaled")
MAX_SIZE = 40
ROWS_PER_UNKNOWN = 5
_LARGEST_MAX_SIZE = 200  # An exact solution then takes about a minute.


def some_of(name: str, given: str | Sequence[str] | None, allowed: Sequence[str]) -> tuple[str, ...]:
    chosen = [given] if isinstance(given, str) else given or allowed
    return tuple(choice(name, entry, allowed) for entry in chosen)


def checked_size(max_size: Any) -> int:
    return integer("max_size", max_size, 2, _LARGEST_MAX_SIZE)


def sizes(pick: Pick, family: str, style: str, max_size: int) -> tuple[int, int, int, int]:
    """The first four numbers of a `Recipe`, for at most ``max_size`` unknowns and five times as many rows.

    n is uniform on a logarithmic scale that ends a little past the limit, so the limit itself is frequent.
    Rows are the fewest possible, one or two more, twice n, or five times n.
    """
    n = pick([min(max_size, round((1.25 * max_size) ** (step / 64))) for step in range(64)])
    more_rows = pick((0, 1, 2, n, n, 4 * n, 4 * n) if style != "edge" else (0, 0, 0, 1, 4 * n))
    of_B, negative = pick((0.1, 0.25, 0.5, 0.75) if style != "edge" else (0, 0.5, 1, 1)), pick((0.1, 0.25, 0.5))
    s = max(1, int(of_B * n)) if family.startswith("E") else 0
    more_rows += s * (more_rows >= n)
    q = max(1, int(negative * more_rows)) if family.endswith("ILS") else 0
    return n - s, s, max(more_rows - q, 0), q


def details(pick: Pick, style: str, log_conds: range) -> dict[str, Any]:
    """The keywords of a `Recipe` in that style.

    An unstable method shows only at a high condition with a small residual, so those are the most frequent.
    """
    if style == "ill_conditioned":
        with_the_highest_twice = sorted([*log_conds, *log_conds[2 * len(log_conds) // 3 :]])
        return {"residual": pick((*RESIDUALS, "zero", "tiny", "zero")), "log_cond": pick(with_the_highest_twice)}
    found = {"residual": pick(list(RESIDUALS)), "integers": style == "zeros"}
    if style == "edge":
        found |= {"integers": pick((False, True)), "zero_solution": pick((False, True))}
    elif style == "badly_scaled":
        found |= {"integers": pick((False, True)), "scaling": pick(SCALINGS[1:])}
    return found
