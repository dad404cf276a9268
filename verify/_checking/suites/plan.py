"""The problems of a seeded suite. Case i depends on the seed, the largest size and i alone.

So a longer suite starts with a shorter one. The families and the styles (see `sampling`) take turns, and all else is
drawn. The order of the draws must stay as it is, since the same seed has to give the same bytes in every release.
"""

from typing import NamedTuple

from eils._support.kinds import ZERO_RULES

from .. import recipes, sampling
from ..cases import Case
from .schema import CaseTags

_STYLE_CYCLE = ("dense", "ill_conditioned", "zeros", "badly_scaled", "ill_conditioned", "edge", "badly_scaled")
"""The styles in turn. There are seven of them and six families, so 42 cases have every pair."""

_LOG_COND_CYCLE = (2, 14, 8, 12, 4, 10, 6)
"""The powers of ten that the singular values of the ill-conditioned cases span, in turn."""


class SeededRequest(NamedTuple):
    """All that one case of a seeded suite depends on."""

    seed: int
    position: int  # In the suite, from 0.
    digits: int
    max_size: int | None  # The most unknowns. With None, the problem is tiny.


class PlannedCase(NamedTuple):
    """A drawn case, and tags that say what kind of case it is."""

    case: Case
    tags: CaseTags


def planned_case(request: SeededRequest, attempt: int) -> PlannedCase:
    """The case that is drawn for the request. Each ``attempt`` gives another one of the same family and style."""
    dice = recipes.Dice(f"{request.seed} {request.position} {attempt}")
    style = _STYLE_CYCLE[request.position % len(_STYLE_CYCLE)]
    recipe = _recipe(request, style, dice)
    problem = recipe.build()

    # These are the kinds of L and of weights. The first of each is listed twice, so it is twice as likely.
    projection = dice.pick(("identity", *recipes.PROJECTIONS))
    weighting = dice.pick(("relative", *recipes.WEIGHTINGS))
    L = recipes.random_projection(projection, problem.n, dice)
    k = problem.n if L is None else L.shape[1]
    weights = recipes.weighting(weighting, problem, k, dice)
    zeros = dice.pick(ZERO_RULES)
    data_norm = "frobenius" if weighting == "arrays" else "weighted"  # The weighted norm takes no arrays.

    tags: CaseTags = {
        "style": style,
        "residual": recipe.residual,
        "log_cond": recipe.log_cond,
        "scaling": recipe.scaling,
    }
    if style == "edge":
        tags["zero_solution"] = recipe.zero_solution
    tags["L"] = projection
    tags["weights"] = weighting
    return PlannedCase(Case(problem, L, weights, zeros, data_norm, style), tags)


def _recipe(request: SeededRequest, style: str, dice: recipes.Dice) -> recipes.Recipe:
    """A random recipe in that style, of the family whose turn it is."""
    family = recipes.FAMILIES[request.position % len(recipes.FAMILIES)]
    details: sampling.RecipeDetails = {"integers": style == "zeros", "residual": dice.pick(recipes.RESIDUALS)}
    # These tiny sizes are drawn even if they are replaced below, since all later draws depend on that. They
    # count the free unknowns n − s, the constraints, the plus rows beyond n − s, and the rows with a minus sign.
    counts = sampling.RecipeCounts(
        free=dice.integer(2, 5), s=dice.integer(1, 3), spare=dice.integer(1, 5), q=dice.integer(1, 3)
    )
    if style == "ill_conditioned":
        turn = 2 * request.position // len(_STYLE_CYCLE)  # Each cycle of styles has two such cases.
        details["log_cond"] = _LOG_COND_CYCLE[turn % len(_LOG_COND_CYCLE)]
    elif style == "badly_scaled":
        details["scaling"] = dice.pick(recipes.BAD_SCALINGS)
    elif style == "edge":
        # Each count is often zero, which gives extreme shapes. The recipe raises a count that its family needs.
        counts = sampling.RecipeCounts(*[dice.pick((0, 0, 1, 3)) for _ in counts])
        details["zero_solution"] = dice.pick((False, False, True))
    if request.max_size is not None:
        counts = sampling.sizes(dice.pick, family, style, request.max_size)
    return recipes.Recipe(family, *counts, seed=dice.integer(0, 2**32 - 1), **details)
