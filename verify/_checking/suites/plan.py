"""The problems of a seeded suite. Case i depends on the seed, the largest size and i alone."""

from typing import Any

from eils import Problem
from eils._support.kinds import ZERO_RULES

from .. import recipes, sampling

_THEMES = ("dense", "ill_conditioned", "zeros", "badly_scaled", "ill_conditioned", "edge", "badly_scaled")
_LOG_CONDS = (2, 14, 8, 12, 4, 10, 6)


def planned(
    seed: int, index: int, attempt: int, max_size: int | None = None
) -> tuple[Problem, dict[str, Any], dict[str, Any]]:
    """The problem, the options of its numbers, and tags that say what kind of case it is."""
    dice = recipes.Dice(f"{seed} {index} {attempt}")
    family, style = recipes.FAMILIES[index % len(recipes.FAMILIES)], _THEMES[index % len(_THEMES)]
    details: dict[str, Any] = {"residual": dice.pick(recipes.RESIDUALS), "log_cond": 0, "scaling": "none"}
    sizes = [dice.integer(2, 5), dice.integer(1, 3), dice.integer(1, 5), dice.integer(1, 3)]
    if style == "ill_conditioned":
        details["log_cond"] = _LOG_CONDS[(2 * index // len(_THEMES)) % len(_LOG_CONDS)]
    elif style == "badly_scaled":
        details["scaling"] = dice.pick(recipes.BAD_SCALINGS)
    elif style == "edge":
        sizes, details["zero_solution"] = ([dice.pick((0, 0, 1, 3)) for _ in sizes], dice.pick((False, False, True)))
    free, s, spare, q = sizes if max_size is None else sampling.sizes(dice.pick, family, style, max_size)
    problem = recipes.Recipe(family, free, s, spare, q, dice.integer(0, 2**32 - 1), style == "zeros", **details).build()
    projection, weighting = (
        dice.pick(("identity", *recipes.PROJECTIONS)),
        dice.pick(("relative", *recipes.WEIGHTINGS)),
    )
    L = recipes.projection(projection, problem.n, dice)
    options = {
        "L": L,
        "columns": None,
        "weights": recipes.weighting(weighting, problem, problem.n if L is None else L.shape[1], dice),
        "zeros": dice.pick(ZERO_RULES),
        "data_norm": "frobenius" if weighting == "arrays" else "weighted",
    }
    return problem, options, {"style": style, **details, "L": projection, "weights": weighting}
