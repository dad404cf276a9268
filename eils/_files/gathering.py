"""The parts of a problem, from wherever the user says they are."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.errors import FileError, InputError
from .._support.inputs import choice, integer
from .grid import Ambiguous
from .regression import regression
from .sources import METRICS, Shelf, Source
from .table import Table
from .variable import MOST_TEXT_BYTES, Expected, Reading, Variable

ROLES = ("A", "b", "B", "d", *METRICS)


def reading_of(exact: bool, options: dict[str, Any]) -> Reading:
    header, decimal = options.get("header"), options.get("decimal")
    if header not in (None, True, False):
        raise InputError(f"header is {header!r}. Pass True, False or None.")
    return Reading(exact=exact, header=header, decimal=decimal and choice("decimal", decimal, ("point", "comma")))


def _names_a_column(given: Any, table: Table) -> bool:
    return isinstance(given, str) and given in (table.names or ())


class Gatherer:
    """The options are those of `load`. It holds the content of the files, so it should not outlive its work."""

    def __init__(self, reading: Reading, options: dict[str, Any]) -> None:
        self._reading, self._options, self._shelf = reading, options, Shelf(reading)
        self._skip = integer("skip_rows", options["skip_rows"], 0, MOST_TEXT_BYTES)
        self._found: dict[str, Variable] = {}

    def _sizes(self, role: str) -> Expected:
        """What the parts that were read say of this one."""
        found, intercept = self._found, bool(self._options["intercept"])
        if role == "A":
            known = "B" in found and found["B"].values.ndim
            return Expected(columns=found["B"].values.shape[-1] - intercept if known else None)
        if role == "p" or "A" not in found:
            return Expected(length=None if role == "B" else 1 if role == "p" else 0)
        m, n = (*found["A"].values.shape, 1, 1)[:2]
        n += intercept
        if role == "d":
            return Expected(length=int(np.prod(found["B"].values.shape)) // max(n, 1) if "B" in found else 1)
        return Expected(columns=n) if role == "B" else Expected() if role != "b" and m == 2 else Expected(length=m)

    def _expected(self, role: str) -> Expected:
        gaps = bool(self._options["drop_missing"]) and role not in ("B", "d", "p")
        return self._sizes(role)._replace(skip=self._skip if role in ("A", "b") else None, gaps=gaps)

    def _regression(self, path: Any, aside: Sequence[str]) -> None:
        options = self._options
        if path is None or options["response"] is None or options["A"] or options["b"]:
            raise InputError("A regression needs one table and --response, and neither --A nor --b.")
        response = str(options["response"])
        table = self._shelf.source(path, response).table(self._expected("A")._replace(columns=2, response=response))
        named = {role: options[role] for role in METRICS[1:] if _names_a_column(options[role], table)}
        named = {"b": response} | named | {f"@{name}": name for name in aside}
        self._found = regression(table, named, options["predictors"], self._reading.ledger)

    def _places(self, main: Source | None) -> dict[str, tuple[Source, str]]:
        """Where each part lies that is still to be read. An option takes the place of a variable."""
        places = {}
        has_metric = any(self._options[role] is not None for role in METRICS)
        for role in (role for role in ROLES if role not in self._found):
            given, name = self._options[role], main and main.name_for(role)
            if isinstance(given, str | os.PathLike):
                source = self._shelf.source(given)
                places[role] = source, source.only(role)
            elif given is not None and role != "p":
                raise InputError(
                    f"{role} is a {type(given).__name__}. Pass a file name, or use eils.Problem for arrays."
                )
            if main and name and (given is not None or (has_metric and role in METRICS)):
                main.replace(name)
            elif main and name:
                places[role] = main, name
        for role in ("A", "b"):
            if role not in places and role not in self._found:
                absent = InputError(f"{role} is missing. Give one file that holds A and b, or --A and --b.")
                raise main.missing(role) if main else absent
        return places

    def _read(self, places: dict[str, tuple[Source, str]]) -> None:
        """A file may show a decimal comma that matters for those before it. Then they are read again."""
        for first_pass in (True, False):
            known, doubt = self._reading.met_decimal_comma, None
            for role, (source, name) in places.items():
                try:
                    self._found[role] = source.read(name, self._expected(role), role == "A")
                except Ambiguous as error:
                    doubt = doubt or error
            if not (first_pass and not known and self._reading.met_decimal_comma):
                break
        if doubt:
            raise FileError(str(doubt))

    def parts(self, path: Any, aside: Sequence[str], later: Sequence[tuple[str, Any]]) -> dict[str, Variable]:
        """By role; the columns that are set ``aside`` have their names with @ in front."""
        if is_regression := self._options["response"] is not None or self._options["predictors"] is not None:
            self._regression(path, aside)
        places = self._places(None if is_regression or path is None else self._shelf.source(path))
        self._read(places)
        for role, (source, name) in places.items():
            if role in METRICS and 0 in self._found[role].values.shape:  # MATLAB's way to say that there is none
                source.settle(name, "empty")
                del self._found[role]
        self._shelf.reserve(later)
        roles = [role for role in ROLES if role in self._found or self._options[role] is not None]
        self._shelf.account_for_the_rest(roles)
        return self._found
