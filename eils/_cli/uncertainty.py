"""From the flags --error, --exact and --data-error to an `Uncertainty`.

--error takes items NAME=SIZE, and --exact takes names. A name stands for a *target*: a column of A, or a whole part of
the data (A, b, B or d). A size is a number, text such as "0.1%" or "printed", or @COLUMN for a column of the table that
holds a size for each row.
"""

from argparse import Namespace
from typing import NamedTuple

from .._files.header import as_listed
from .._files.numerals import plain_spelling
from .._files.options import split_names
from .._problem.problem import Problem, entry_names, origin_of
from .._problem.stated_sizes import checked_size, refuse_rules_for_b
from .._problem.uncertainty import PARTS, Uncertainty
from .._report.model import ColumnSize, default_sizes, hidden_factors, uncertainty_from
from .._support.errors import InputError
from .._support.inputs import number
from .._support.wording import listed


class _NamedError(NamedTuple):
    """An item NAME=SIZE as it was written."""

    name: str
    size: str


class _ErrorTarget(NamedTuple):
    """What a name stands for: one column of A, or a whole part if the column is None."""

    part: str
    column: int | None = None


def columns_of_sizes(arguments: Namespace) -> list[str]:
    """The columns of the table that --error names with @. They have to be read, but must not become columns of A."""
    names = [error.size.removeprefix("@") for error in _named_errors(arguments) if error.size.startswith("@")]
    if names and arguments.response is None:
        raise InputError(f"--error names the column {names[0]!r}, which needs a table. Give one, with --response.")
    return names


def uncertainty_of(arguments: Namespace, problem: Problem) -> Uncertainty | None:
    """The uncertainty that the flags state, or None if neither --error nor --exact names anything.

    A size for a column overrides one for its whole part. The intercept is exact unless it is named itself, a computed
    column errs through its factors, and b errs by the problem's sigma if it has one and is not named. Other data
    that are not named have the relative error of --data-error. Without that flag they are exact if there is an --error
    or a sigma, and with --exact alone they keep the rounding errors that a report assumes by default.
    """
    errors = _named_errors(arguments)
    if arguments.exact:
        errors += [_NamedError(name, "0") for name in split_names(arguments.exact, list(_targets_by_name(problem)))]
    if not errors:
        return None
    data_error = None if arguments.data_error is None else number("--data-error", arguments.data_error, low=0)
    named_sizes = _sizes_by_target(errors, problem)

    origin = origin_of(problem)
    rest_is_exact = data_error is None and (bool(arguments.error) or origin.has_sigma)
    sizes = default_sizes(problem, data_error)  # For each part, a list with the size of each column.
    for part, column_sizes in sizes.items():
        for j in range(len(column_sizes)):
            # Neither an intercept nor a computed column was measured.
            is_made = part == "A" and ((j == 0 and origin.intercept) or j in origin.products)
            has_sigma = part == "b" and origin.has_sigma
            if _ErrorTarget(part, j) in named_sizes:
                column_sizes[j] = named_sizes[_ErrorTarget(part, j)]
            elif _ErrorTarget(part) in named_sizes and not is_made:
                column_sizes[j] = named_sizes[_ErrorTarget(part)]
            elif rest_is_exact and not has_sigma:
                column_sizes[j] = 0
    return uncertainty_from(sizes, problem)


def _named_errors(arguments: Namespace) -> list[_NamedError]:
    """The items of --error. A word with several signs = is a list of items with commas between them."""
    if not arguments.error:
        return []
    errors = []
    for word in arguments.error:
        items = word.split(",") if word.count("=") > 1 else [word]
        for item in items:
            name, _, size = item.rpartition("=")
            if not (name and size):
                raise InputError(f"--error has {item!r}. Write NAME=SIZE, as in price=0.5, price=0.1% or y=residual.")
            errors.append(_NamedError(name, size))
    return errors


def _sizes_by_target(errors: list[_NamedError], problem: Problem) -> dict[_ErrorTarget, ColumnSize]:
    """The size for each target that is named. Each is checked here, so that a refusal names it as the user did."""
    sizes: dict[_ErrorTarget, ColumnSize] = {}
    for error in errors:
        target = _target_of(error.name, problem)
        if target in sizes:
            raise InputError(f"{error.name!r} has more than one error. Give one form for each name.")
        sizes[target] = _size_of(error.size, problem)

        flag = f"--error {error.name}"
        size = checked_size(flag, sizes[target])
        if target.part != "b":
            refuse_rules_for_b(flag, size)
    return sizes


def _size_of(text: str, problem: Problem) -> ColumnSize:
    """A SIZE as `Uncertainty` takes it: the values of a column of the table, a number, or the text as it is."""
    if text.startswith("@"):
        return origin_of(problem).aside[text.removeprefix("@")]
    numeral = plain_spelling(text)
    return float(numeral) if numeral else text


def _target_of(name: str, problem: Problem) -> _ErrorTarget:
    """The one target that the name stands for.

    The name is looked up as it is, then in any case of letters, and then as the index of a column, such as 2 or x[2].
    """
    # A header may have a comment's mark in front of the name, so that "fat" finds the column "% fat".
    name = as_listed(name, [*entry_names(problem), _response_name(problem)])
    known_names = _targets_by_name(problem)
    targets = list(known_names.get(name, []))
    if not targets and name not in PARTS:  # Case alone tells the parts b and B apart.
        for known_name, known_targets in known_names.items():
            if known_name.casefold() == name.casefold():
                targets += known_targets
    if not targets:
        targets = [_ErrorTarget("A", j) for j in range(problem.n) if name in (str(j), f"x[{j}]")]

    if not targets:
        choices = listed(list(known_names), most=None)
        raise InputError(f"In --error or --exact, {name!r} is not known. Choose from {choices}.")
    if len(targets) > 1:
        raise InputError(f"In --error or --exact, {name!r} fits more than one column or part. Rename the column.")
    return targets[0]


def _targets_by_name(problem: Problem) -> dict[str, list[_ErrorTarget]]:
    """The names of the columns, the response and the parts, each with all the targets that it could stand for."""
    targets: dict[str, list[_ErrorTarget]] = {}
    for j, name in enumerate(entry_names(problem)):
        targets.setdefault(name, []).append(_ErrorTarget("A", j))
    for j, factor in enumerate(hidden_factors(problem), problem.n):  # Their sizes follow those of the columns of A.
        targets.setdefault(factor.name, []).append(_ErrorTarget("A", j))
    targets.setdefault(_response_name(problem), []).append(_ErrorTarget("b"))

    # A column called A or b hides the part of that name. B or d stands for both, and so is refused as ambiguous.
    for part in ("A", "b"):
        targets.setdefault(part, [_ErrorTarget(part)])
    if problem.s > 0:
        for part in ("B", "d"):
            targets.setdefault(part, []).append(_ErrorTarget(part))
    return targets


def _response_name(problem: Problem) -> str:
    """The name of the column that b was read from, or "b" if it has none."""
    response = origin_of(problem).response
    return response if response else "b"
