"""From the parsed flags of a command to a problem, and to the options of its condition numbers.

`_support.flags` defines the flags. Those of the problem are named like the options of `load`. A command may lack those
of the condition number, such as --L and --weights.
"""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Literal, TypedDict

from .._problem.weights import Weights
from .._support.arrays import Array, dense
from .._support.errors import InputError
from .._support.inputs import real_array, vector
from .building import LoadedProblem, LoadedProblemT
from .header import as_listed
from .load import read_array, read_problem
from .numerals import plain_spelling
from .options import SOLUTION_ROLE, LoadOptions, split_names
from .variable import Expected, Values

_WEIGHTED_PARTS = ("A", "B", "b", "d", "x")
_MOST_INDEX_CHARACTERS = 19  # More are no index of any array, and Python refuses to convert thousands.


class FlaggedOptions(TypedDict):
    """The keyword arguments of `cond` and `report` that flags can give."""

    L: Values | None
    columns: list[str | int] | None
    weights: Weights | None
    zeros: Literal["perturb", "keep"]
    data_norm: Literal["weighted", "frobenius"]


def names_a_problem(arguments: Namespace) -> bool:
    """Whether a file or any flag of the problem was given."""
    values = [arguments.path, *_load_options(arguments).values()]
    return any(value is not None and value is not False for value in values)


def problem_of(
    arguments: Namespace, build: Callable[..., LoadedProblemT], exact: bool = False, aside: Sequence[str] = ()
) -> LoadedProblemT:
    """The problem that the flags name, made by ``build`` from the arguments of `Problem`.

    With ``exact``, decimal text reaches ``build`` as strings. ``aside`` names columns of the table that are to be read
    too, but are no part of the problem.
    """
    # `options_of` and `solution_of` read their files later. Those are listed now, so as not to count as unused.
    # A weight that does not spell a number is the name of a file.
    later = [(part, text) for part, text in _weight_texts(arguments).items() if plain_spelling(text) is None]
    if getattr(arguments, "L", None):
        later.append(("L", arguments.L))
    if getattr(arguments, "solution", None):
        later.append((SOLUTION_ROLE, arguments.solution))
    return read_problem(build, exact, arguments.path, _load_options(arguments), aside, later)


def options_of(arguments: Namespace, problem: LoadedProblem, exact: bool = False) -> FlaggedOptions:
    """The options that the flags give for the problem's condition numbers. Files for L and the weights are read.

    Those files are added to the problem's account of what was read. With ``exact``, decimal text in L stays text.
    """
    L = arguments.L
    if L:
        L = read_array("L", L, exact, _load_options(arguments), expected=Expected(), problem=problem)
    columns = None
    if arguments.columns:
        names = problem.names or ()
        columns = [_name_or_index(text, names) for text in split_names(arguments.columns, names)]
    weights = _weights(arguments, problem) if arguments.weights else None
    return FlaggedOptions(L=L, columns=columns, weights=weights, zeros=arguments.zeros, data_norm=arguments.data_norm)


def solution_of(arguments: Namespace, problem: LoadedProblem) -> Values:
    """The x in the file that --solution names. That file is added to the problem's account of what was read."""
    expected = Expected(length=problem.n, gaps=True, labelled=True)
    options = _load_options(arguments)
    values = read_array(SOLUTION_ROLE, arguments.solution, False, options, expected, problem)
    # A missing value is passed on and refused here, since the readers would advise dropping its row.
    name = f"x in {arguments.solution}"
    return vector(name, real_array(name, values), problem.n, reason=f"the problem has {problem.n} unknowns")


def _load_options(arguments: Namespace) -> LoadOptions:
    """The options of `load` that the flags give."""
    options = LoadOptions(
        A=arguments.A,
        b=arguments.b,
        B=arguments.B,
        d=arguments.d,
        p=arguments.p,
        J=arguments.J,
        W=arguments.W,
        covariance=arguments.covariance,
        sigma=arguments.sigma,
        response=arguments.response,
        predictors=arguments.predictors,
        intercept=arguments.intercept,
        decimal=arguments.decimal,
        drop_missing=arguments.drop_missing,
        drop_redundant=arguments.drop_redundant,
    )
    if arguments.header is not None:
        options["header"] = arguments.header == "yes"
    if arguments.skip_rows:
        options["skip_rows"] = arguments.skip_rows
    return options


def _name_or_index(text: str, names: Sequence[str]) -> str | int:
    """The entry of x that an item of --columns means: a name, or else an index that is written as 2 or as x[2]."""
    index = text.removeprefix("x[").removesuffix("]")
    is_index = index.removeprefix("-").isdecimal() and len(index) <= _MOST_INDEX_CHARACTERS
    if is_index and text not in names:
        return int(index)
    return as_listed(text, names)


def _weight_texts(arguments: Namespace) -> dict[str, str]:
    """What --weights says for each part that it names: a number or a file name, still as text."""
    texts: dict[str, str] = {}
    for item in getattr(arguments, "weights", None) or ():
        # Commas may join several assignments. In a single one, a comma belongs to the file name.
        assignments = item.split(",") if item.count("=") > 1 else [item]
        for assignment in assignments:
            part, _, text = assignment.partition("=")
            if part not in _WEIGHTED_PARTS or not text or part in texts:
                raise InputError(
                    f"--weights has {assignment!r}. Give each of A, B, b, d and x at most once, as in A=100."
                )
            texts[part] = text
    return texts


def _weights(arguments: Namespace, problem: LoadedProblem) -> Weights:
    """The weights that --weights gives, each a number or the array in a file."""
    # These sizes settle how to read a file in which "1,5" may be one number or two.
    expected_sizes = {
        "A": Expected(columns=problem.n),
        "B": Expected(columns=problem.n),
        "b": Expected(length=problem.m),
        "d": Expected(length=problem.s),
        "x": Expected(length=0),  # 0 stands for a vector of unknown length, which here depends on L.
    }
    options = _load_options(arguments)
    weights: dict[str, float | Array] = {}
    for part, text in _weight_texts(arguments).items():
        number = plain_spelling(text)
        if number is None:  # The text is then the name of a file.
            values = read_array(
                part, text, exact=False, options=options, expected=expected_sizes[part], problem=problem
            )
            weights[part] = dense(values)
        else:
            weights[part] = float(number)
    return Weights(**weights)
