"""Which errors of the data a report assumes, and that in words."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._problem.problem import Problem, entry_names, origin_of, roundoff_in, weight_matrix
from .._problem.rounding import Places
from .._problem.uncertainty import PARTS, TYPES, FittedUncertainty, Relative, Rule, Uncertainty
from .._support.tables import printable

_MOST_NAMED = 12


class Model(NamedTuple):
    """``share`` is the relative error if that is all there is to it. ``guessed`` says that no error was stated."""

    uncertainty: Uncertainty
    share: float | None
    guessed: bool = False


def _is_rounded(places: Places | None) -> bool:
    """Sixteen digits or more are all that a double has."""
    return places is not None and places.digits < 16


def default_sizes(problem: Problem, data_error: float | None) -> dict[str, list[Any]]:
    """For each column of each part: the stated relative error, or its rounding in its text or floating-point type."""
    origin, sizes = origin_of(problem), {}
    for part in PARTS:
        printed = data_error is None and any(map(_is_rounded, origin.places.get(part, ())))
        sizes[part] = [
            Rule.AS_READ if printed else Relative(roundoff_in(problem, part, j) if data_error is None else data_error)
            for j in range(problem.n if part in "AB" else 1)
        ]
    return sizes | {"A": [0.0, *sizes["A"][1:]]} if origin.intercept else sizes


def uncertainty_from(sizes: dict[str, list[Any]]) -> Uncertainty:
    return Uncertainty(**{part: dict(enumerate(each)) if part in "AB" else each[0] for part, each in sizes.items()})


def model_of(problem: Problem, data_error: float | None, uncertainty: Uncertainty | None) -> Model:
    default = default_sizes(problem, data_error)
    if uncertainty is None:
        first, *others = {size for part in PARTS[: 4 if problem.s else 2] for size in default[part]}
        share = first.share if isinstance(first, Relative) and first.share and not others else None
        return Model(uncertainty_from(default), share, data_error is None)
    # Naming only what is exact states no error either.
    stated = FittedUncertainty(uncertainty, problem).sizes
    pairs = [
        pair
        for part in PARTS
        for pair in zip(stated[part] if isinstance(stated[part], list) else [None], default[part], strict=False)
    ]
    kept = [size == usual for size, usual in pairs if not isinstance(size, np.ndarray) and size != 0]
    return Model(
        uncertainty, None, bool(kept) and all(kept) and not any(isinstance(size, np.ndarray) for size, _ in pairs)
    )


def has_zeros(problem: Problem) -> bool:
    parts: list[Any] = [problem.A, problem.B, problem.b, problem.d]
    return any(part.nnz < math.prod(part.shape) if sparse.issparse(part) else not part.all() for part in parts)


def column_names(problem: Problem, part: str) -> list[str]:
    if part in "bd":
        return [(part == "b" and origin_of(problem).response) or part]
    if part == "A" and problem.names:
        return entry_names(problem)
    return [f"{part}[:, {name}]" for name in problem.names or range(problem.n)]


def _range(sizes: Any) -> str:
    least, most = sizes.min(), sizes.max()
    return f"±{most:.2g}" if least == most else f"up to ±{most:.2g}"


def _in_words(stated: FittedUncertainty, part: str, j: int, size: Any) -> str:
    """Empty for what is exact."""
    if isinstance(size, Relative):
        kind = TYPES.get(size.share)
        return f"rounded to {kind} precision" if kind else f"within {size.share:.2g} of each value" * (size.share > 0)
    if size is Rule.RESIDUAL:
        return "with the scatter that the residual shows"
    if size is Rule.COVARIANCE:
        return "with the covariance of the problem"
    if isinstance(size, Rule):
        sizes = stated.rounding(part, j, size, stated.column(part, j))
        return f"rounded as printed ({_range(sizes)})" if sizes.any() else ""
    sizes = np.array(size) if isinstance(size, float) else size
    return _range(sizes) if sizes.max() else ""


def _groups(problem: Problem, stated: FittedUncertainty) -> Iterator[tuple[str, str]]:
    """Each part or, where they differ or have names, each of its columns, with the words for its errors."""
    for part in PARTS[: 4 if problem.s else 2]:
        sizes = stated.sizes[part]
        words = [
            _in_words(stated, part, j, size) for j, size in enumerate(sizes if isinstance(sizes, list) else [sizes])
        ]
        named = part in "bd" or (part == "A" and problem.names and len(words) == problem.n <= _MOST_NAMED)
        if named or len(set(words)) > 1:
            yield from zip(column_names(problem, part), words, strict=True)
        else:
            yield part, words[0]


def _listed(names: list[str]) -> str:
    return ", ".join(map(printable, names[:_MOST_NAMED])) + f" and {len(names) - _MOST_NAMED:,} more" * (
        len(names) > _MOST_NAMED
    )


def described(problem: Problem, stated: FittedUncertainty) -> tuple[list[str], list[str]]:
    """Phrases for what is uncertain, and for what is exact."""
    groups: dict[str, list[str]] = {"": []}
    for name, words in _groups(problem, stated):
        groups.setdefault(words, []).append(name)
    names = groups.pop("")
    exact, uncertain = [_listed(names)] * bool(names), [f"{_listed(names)} {words}" for words, names in groups.items()]
    if len(uncertain) > _MOST_NAMED:
        uncertain[_MOST_NAMED:] = [f"{len(uncertain) - _MOST_NAMED:,} more groups of columns"]
    if any("each value" in words or "precision" in words for words in groups) and has_zeros(problem):
        exact.append("the zeros")
    if (matrix := weight_matrix(problem)) is not None:
        name = "the covariance" if problem.W is None else "W"
        if matrix.ndim == 2:
            uncertain.append(f"{name} only by the rounding errors of computing it")
        else:
            exact.append(name if problem.W is None else "the weights W")
    return uncertain, exact + ["the signs"] * bool(problem.q)
