"""The problems of a seeded suite. Case i depends on the seed, the largest size and i alone."""

from typing import Any

from eils._options import ZERO_RULES
from eils._problem import Problem

from .. import _recipes, _sampling

_THEMES = ("dense", "ill_conditioned", "zeros", "badly_scaled", "ill_conditioned", "edge", "badly_scaled")
_LOG_CONDS = (2, 14, 8, 12, 4, 10, 6)


def planned(
    seed: int, index: int, attempt: int, max_size: int | None = None
) -> tuple[Problem, dict[str, Any], dict[str, Any]]:
    """The problem, the options of its numbers, and tags that say what kind of case it is."""
    dice = _recipes.Dice(f"{seed} {index} {attempt}")
    family, style = _recipes.FAMILIES[index % len(_recipes.FAMILIES)], _THEMES[index % len(_THEMES)]
    details: dict[str, Any] = {"residual": dice.pick(_recipes.RESIDUALS), "log_cond": 0, "scaling": "none"}
    sizes = [dice.integer(2, 5), dice.integer(1, 3), dice.integer(1, 5), dice.integer(1, 3)]
    if style == "ill_conditioned":
        details["log_cond"] = _LOG_CONDS[(2 * index // len(_THEMES)) % len(_LOG_CONDS)]
    elif style == "badly_scaled":
        details["scaling"] = dice.pick(_recipes.SCALINGS[1:])
    elif style == "edge":
        sizes, details["zero_solution"] = ([dice.pick((0, 0, 1, 3)) for _ in sizes], dice.pick((False, False, True)))
    free, s, spare, q = sizes if max_size is None else _sampling.sizes(dice.pick, family, style, max_size)
    problem = _recipes.Recipe(
        family, free, s, spare, q, dice.integer(0, 2**32 - 1), style == "zeros", **details
    ).build()
    projection, weighting = (
        dice.pick(("identity", *_recipes.PROJECTIONS)),
        dice.pick(("relative", *_recipes.WEIGHTINGS)),
    )
    L = _recipes.projection(projection, problem.n, dice)
    options = {
        "L": L,
        "columns": None,
        "weights": _recipes.weighting(weighting, problem, problem.n if L is None else L.shape[1], dice),
        "zeros": dice.pick(ZERO_RULES),
        "data_norm": "frobenius" if weighting == "arrays" else "weighted",
    }
    return problem, options, {"style": style, **details, "L": projection, "weights": weighting}
