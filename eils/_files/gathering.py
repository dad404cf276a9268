"""Reading the parts of a problem from wherever the options of `load` say they are.

A *role* is an argument of the problem, such as "A" or "W", and a *part* is the variable that is read for it. The *main*
file is the one that `load` gets by position. It holds variables that are named like their roles, or in a *regression*
it is one table with named columns. An option that names a file for a role takes the place of a variable in it.

The *metric* is the matrix of the objective, given by one of the roles p, J, W, covariance and sigma. A table is
*ambiguous* if it can be read in two ways, as "1,5" is one number or two; the sizes that are *expected* from other parts
may settle that. The *ledger* records what the files hold but the problem does not use.
"""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

from .._support.errors import FileError, InputError
from .._support.inputs import integer
from .._support.storage import PathLike
from .deviations import warn_of_deviations_as_metric
from .grid import Ambiguous
from .options import METRIC_ARRAYS, METRIC_ROLES, ROLES, LoadOptions
from .regression import Parts, regression_parts
from .sources import FileSource, Shelf, quoted_list
from .table import Table
from .variable import MOST_TEXT_BYTES, Expected, Reading, Variable


class _Location(NamedTuple):
    """Where a part is to be read from."""

    source: FileSource
    name: str  # of its entry there


class Gatherer:
    """The reading of one problem's parts. It holds the content of the files, so it should not outlive its work."""

    def __init__(self, reading: Reading, options: LoadOptions) -> None:
        self._reading = reading
        self._options = options
        self._skip_rows = integer("skip_rows", options.get("skip_rows", 0), 0, MOST_TEXT_BYTES)
        self._shelf = Shelf(reading)
        self._parts: dict[str, Variable] = {}  # those that have been read so far, by role

    def gather(self, path: PathLike | None, aside: Sequence[str], later: Sequence[tuple[str, PathLike]]) -> Parts:
        """All the parts, with the main file at this path. Whatever else the files hold is entered in the ledger.

        ``aside`` names further columns of a regression to read. ``later`` has the role and the file of each array that
        will be read afterwards, such as L. Those arrays are not reported as unused.
        """
        main = None
        from_table = Parts(by_role={}, aside={})
        if self._is_given("response") or self._is_given("predictors"):
            from_table = self._regression(path, aside)
            self._parts = from_table.by_role
        elif path is not None:
            main = self._shelf.source(path)

        locations = self._locations(main)
        self._read_all(locations)  # This adds to `_parts`.
        self._leave_out_empty_metrics(locations)
        self._warn_of_deviations_as_metric(locations)

        for role, file_name in later:
            self._shelf.reserve(role, file_name)
        # A p that is given as a number is no part, but the problem has that role all the same.
        roles = [role for role in ROLES if role in self._parts or self._is_given(role)]
        self._shelf.account_for_the_rest(roles)
        return from_table._replace(by_role=self._parts)

    def _is_given(self, option: str) -> bool:
        """Whether the option of this name has a value."""
        return self._options.get(option) is not None

    def _regression(self, path: PathLike | None, aside: Sequence[str]) -> Parts:
        """The parts that are columns of the main table. The option for an array of the metric may name one too."""
        options = self._options
        if path is None or not self._is_given("response") or options.get("A") or options.get("b"):
            raise InputError("A regression needs one table and --response, and neither --A nor --b.")
        response = str(options["response"])
        # With two columns expected, a row such as 1,5 is never one number.
        expected = self._expected("A")._replace(columns=2, response=response)
        table = self._shelf.source(path, response).table(expected)

        column_names = {"b": response}  # For each role that a column has, the name of that column.
        for role in METRIC_ARRAYS:
            option = options.get(role)
            if isinstance(option, str) and option in table.names:
                column_names[role] = option
        if "sigma" not in column_names:
            _check_sigma_is_a_file(options.get("sigma"), table, response)
        return regression_parts(table, column_names, aside, options.get("predictors"), self._reading.ledger)

    def _locations(self, main: FileSource | None) -> dict[str, _Location]:
        """Where each part lies that is still to be read, by role. The lack of A or b is refused."""
        locations = {}
        for role in ROLES:
            if role in self._parts:
                continue
            location = self._location_by_option(role)
            # A variable called sigma may be anything, such as singular values, and so is read only on request.
            name_in_main = None if main is None or role == "sigma" else main.name_for(role)
            if main is not None and name_in_main is not None:
                if self._is_replaced(role):
                    main.mark_as_replaced(name_in_main)
                else:
                    location = _Location(main, name_in_main)
            if location is not None:
                locations[role] = location

        for role in ("A", "b"):
            if role in locations or role in self._parts:
                continue
            if main is not None:
                raise main.missing(role)
            raise InputError(f"{role} is missing. Give one file that holds A and b, or --A and --b.")
        return locations

    def _location_by_option(self, role: str) -> _Location | None:
        """The location in the file that the role's option names; None if it is not given, or is the number p."""
        option = self._options.get(role)
        if isinstance(option, str | os.PathLike):
            source = self._shelf.source(option)
            return _Location(source, source.sole_name_for(role))
        if option is None or role == "p":
            return None
        raise InputError(f"{role} is a {type(option).__name__}. Pass a file name, or use eils.Problem for arrays.")

    def _is_replaced(self, role: str) -> bool:
        """Whether an option takes the place of the main file's variable for the role. Any metric replaces any other."""
        if role in METRIC_ROLES:
            return any(map(self._is_given, METRIC_ROLES))
        return self._is_given(role)

    def _read_all(self, locations: dict[str, _Location]) -> None:
        """Read the parts at these locations, and refuse the first that stays ambiguous.

        If a file is the first to show a decimal comma, all parts are read again, since that may change how the earlier
        files have to be read.
        """
        knew_decimal_comma = self._reading.met_decimal_comma
        ambiguities = self._read_once(locations)
        if self._reading.met_decimal_comma and not knew_decimal_comma:
            ambiguities = self._read_once(locations)
        if ambiguities:
            raise FileError(str(ambiguities[0]))

    def _read_once(self, locations: dict[str, _Location]) -> list[Ambiguous]:
        """Read each part that is not ambiguous, and return the refusals of those that are."""
        ambiguities = []
        for role, (source, name) in locations.items():
            try:
                self._parts[role] = source.read(name, self._expected(role), are_predictors=role == "A")
            except Ambiguous as ambiguity:
                ambiguities.append(ambiguity)
        return ambiguities

    def _leave_out_empty_metrics(self, locations: dict[str, _Location]) -> None:
        """Drop each metric that is an empty matrix, which is MATLAB's way to say that there is none."""
        for role, (source, name) in locations.items():
            if role in METRIC_ROLES and 0 in self._parts[role].values.shape:
                source.leave_out(name, "empty")
                del self._parts[role]

    def _warn_of_deviations_as_metric(self, locations: dict[str, _Location]) -> None:
        """Warn of a W or covariance whose column or variable is named like a standard deviation."""
        response = str(self._options.get("response") or "b")
        for role in ("W", "covariance"):
            metric = self._parts.get(role)
            if metric is None:
                continue
            if metric.names is not None and len(metric.names) == 1:
                [name] = metric.names
            else:
                name = locations[role].name
            warn_of_deviations_as_metric(role, metric, name, response, self._reading.ledger)

    def _expected(self, role: str) -> Expected:
        """All that is known of a part before it is read: from the other parts, and from the options."""
        skip = self._skip_rows if role in ("A", "b") else None
        has_observations = role in ("A", "b", *METRIC_ARRAYS)
        gaps = has_observations and bool(self._options.get("drop_missing"))
        return self._expected_size(role)._replace(skip=skip, gaps=gaps)

    def _expected_size(self, role: str) -> Expected:
        """The number of columns or the length of a part, as far as the parts that have been read tell it."""
        A = self._parts.get("A")
        B = self._parts.get("B")
        intercept_columns = 1 if self._options.get("intercept") else 0
        # `length` is for a vector, with 0 if it is not known, and `columns` for a matrix. `Expected()` says nothing.
        if role == "p":
            return Expected(length=1)
        if role == "A":
            if B is None or B.values.ndim == 0:  # A is read first, so B is known only when all are read again.
                return Expected()
            return Expected(columns=B.values.shape[-1] - intercept_columns)
        if A is None:  # It was ambiguous, so no size is known.
            return Expected() if role == "B" else Expected(length=0)

        m = A.values.shape[0] if A.values.ndim > 0 else 1
        n = A.values.shape[1] if A.values.ndim > 1 else 1
        n += intercept_columns
        if role == "B":
            return Expected(columns=n)
        if role == "d":
            # B is counted by its entries, since a single constraint may lie in its file as a column.
            s = 1 if B is None else math.prod(B.values.shape) // max(n, 1)
            return Expected(length=s)
        # Two rows such as 1,5 may be the whole matrix as well as its diagonal.
        if role in METRIC_ARRAYS and role != "sigma" and m == 2:
            return Expected()
        return Expected(length=m)


def _check_sigma_is_a_file(sigma: PathLike | None, table: Table, response: str) -> None:
    """Refuse a text for sigma that names no column of the table, unless it is "FILE", "FILE:NAME" or "-"."""
    if not isinstance(sigma, str) or not table.names:
        return
    before_colon, _, _ = sigma.rpartition(":")
    # Unlike the method of Path, this function is false for "" and for a name that is too long.
    if sigma == "-" or any(map(os.path.lexists, (sigma, before_colon))):
        return
    raise FileError(
        f"--sigma {sigma!r} is neither a file nor a column of {table.name}, whose columns are "
        f"{quoted_list(filter(None, table.names))}. Name one of them; for the same error in all rows, write "
        f"--error {response}=SIZE."
    )
