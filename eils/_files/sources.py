"""Finding variables in files, and accounting for those that nobody asked for.

A file holds *entries*, its variables or sheets, each under a *key* such as "A" or "limits.B". A `FileSource` is what
the user has named: a whole file, or with "FILE:NAME" one entry or struct in it. Seen from a struct, an entry has a
*name* that is its key without that of the struct. A *role* is an argument of the problem, such as "A" or "W".

An entry is *settled* once it is used, or left out for a known reason. At the end the others go into the *ledger*, the
record of what was left out, where a *remedy* makes a warning of them. An *alias* is an entry for a piece of another.
"""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from .._support.errors import FileError
from .._support.storage import PathLike, as_path, check_version
from .._support.wording import listed
from .deviations import is_named_like_sigma
from .formats import STANDARD_INPUT, entries_in
from .grid import Grid
from .options import METRIC_ROLES, SOLUTION_ROLE
from .table import Table
from .variable import UNNAMED, Entries, Expected, Reading, Variable

VERSION_VARIABLE = "eils_version"
"""The variable in which the problem files that eils writes carry the version of their format."""

VERSION = 1

# These names serve too, since Excel does not tell a sheet B from a sheet b.
_LONG_NAMES = {"A": "design", "b": "response", "B": "constraints", "d": "targets", "W": "weights"}
_OTHER_NAMES = {**_LONG_NAMES, SOLUTION_ROLE: "x"}

_LIKE_CONSTRAINTS = re.compile(r"B|d|(?i:[abcd]_?(eq|ub|ineq)|[lu]b|constr\w*|targets?|bounds?|rhs)")
_LIKE_METRIC = re.compile(r"(?i:[pqjw]|wts?|weight\w*|signs?|signature|sigmas?|cov(ariances?)?|variances?)")
_LIKE_INTERCEPT = re.compile(r"(?i:((fit|add|has|with)_?)?intercept)")
_LIKE_RESULT = re.compile(r"x(0|_\w+|hat|true|exact|star)?|solution|residuals?|multipliers")


def quoted_list(names: Iterable[str | int]) -> str:
    """The names within a sentence, each in quotation marks."""
    return listed([repr(name) for name in names])


class _OpenFile:
    """The entries of one file, and what has become of each."""

    def __init__(self, path: Path, reading: Reading, response: str | None) -> None:
        self.path = path
        self.entries = entries_in(path, reading, response)
        self.settled_keys = {VERSION_VARIABLE}  # of the entries that were used, or left out for a known reason
        self.replaced_keys: set[str] = set()  # of those in whose place an option gives something else
        self._reading = reading
        if VERSION_VARIABLE in self.entries:
            self._check_version()

    def content(self, key: str, expected: Expected) -> Variable | Table:
        """The array or the table in an entry."""
        content = self.entries[key].read(expected)
        if isinstance(content, Grid):
            return Table(content, self._reading, expected)
        assert isinstance(content, Variable)  # Only `Reading.unchecked_text` gives text.
        if expected.skip:  # The user has asked to skip rows of this part.
            self._reading.ledger.doubt(str(self.path), "--skip-rows is for tables, and no row of an array was skipped.")
        source = str(self.path) if key == UNNAMED else f"{self.path}, variable {key}"
        return content._replace(source=source, container=str(self.path))

    def variable(self, key: str, expected: Expected, are_predictors: bool = False) -> Variable:
        """The array in an entry, or all the data of its table. ``are_predictors`` says that its columns become A."""
        content = self.content(key, expected)
        return content.whole(are_predictors) if isinstance(content, Table) else content

    def leave_out(self, key: str, reason: str, remedy: str = "") -> None:
        """Record in the ledger that the entry with this key is left out."""
        self._reading.ledger.leave_out(str(self.path), self.entries[key].kind, [key], reason, remedy)

    def account_for_the_rest(self, roles: Collection[str]) -> None:
        """Enter each entry that is not settled in the ledger, with a warning if it may have been meant.

        ``roles`` are those that the problem has.
        """
        remedy = (
            "eils looks for A, b, B, d, p, J, W and covariance, or design, response, constraints, targets and "
            f"weights. To use another name, choose it as in --B {self.path}:NAME."
        )
        # An array counts as settled under all its names, if it is so under one.
        originals = {key: entry.original or key for key, entry in self.entries.items()}
        settled_originals = {originals[key] for key in self.settled_keys & originals.keys()}
        for key, entry in self.entries.items():
            if originals[key] in settled_originals or entry.is_alias:
                continue
            if key in self.replaced_keys:
                self.leave_out(key, "replaced by an option")
            elif self._asks_for_intercept(key) and not self._reading.intercept:
                self.leave_out(key, "not asked for", "A file sets no options. For a column of ones, pass --intercept.")
            elif _may_be_meant(key, entry.is_array, roles):
                sigma_remedy = f"If it holds the standard deviations of b, write --sigma {self.path}:{key}."
                is_like_sigma = is_named_like_sigma(key.rpartition(".")[2], response="b")
                self.leave_out(key, "not asked for", sigma_remedy if is_like_sigma else remedy)
            else:
                self.leave_out(key, "not asked for")

    def _asks_for_intercept(self, key: str) -> bool:
        """Whether the entry is called "intercept" and is true. Any other number of that name may be a result."""
        own_name = key.rpartition(".")[2]
        if not _LIKE_INTERCEPT.fullmatch(own_name) or self.entries[key].is_array:
            return False
        try:
            values = self.variable(key, Expected()).values
        except FileError:  # It is a text such as "yes".
            return True
        return np.ravel(values).astype(float).tolist() == [1]

    def _check_version(self) -> None:
        """Refuse the file unless its version is a single number that this release reads."""
        values = self.variable(VERSION_VARIABLE, Expected()).values
        numbers = np.ravel(values).astype(float).tolist()
        version = int(numbers[0]) if len(numbers) == 1 else numbers
        check_version(version, self.path, VERSION)


def _may_be_meant(key: str, is_array: bool, roles: Collection[str]) -> bool:
    """Whether an unused entry may have been meant for a problem that has these roles.

    That is so for anything named like a part that the problem lacks, and for any array not named like a result.
    """
    words = re.split("[.@]", key)  # the names of the structs around it, and then its own
    has_constraints = "B" in roles or "d" in roles
    if not has_constraints and any(map(_LIKE_CONSTRAINTS.fullmatch, words)):
        return True
    has_metric = any(role in roles for role in METRIC_ROLES)
    if not has_metric and any(map(_LIKE_METRIC.fullmatch, words)):
        return True
    return is_array and not _LIKE_RESULT.fullmatch(words[-1])


class FileSource:
    """A file, or with "FILE:NAME" one variable, sheet or struct in it.

    If no NAME is given and a single struct holds the file's only A, the source is that struct.
    """

    def __init__(self, file: _OpenFile, selection: str) -> None:
        self._file = file
        self._keys: dict[str, str]  # for each name as it is seen from here, the key in the file
        if selection and selection in file.entries:
            self._keys = {selection: selection}
            return

        # The selection is no entry, so it is a struct or is empty. The source has all the entries below it.
        keys = [key for key, entry in file.entries.items() if not entry.is_alias]
        struct = selection if selection else _struct_with_A(file.entries)
        prefix = f"{struct}." if struct else ""
        self._keys = {key.removeprefix(prefix): key for key in keys if key.startswith(prefix)}
        if not self._keys:
            raise _no_variable(file.path, struct, keys)

    def missing(self, name: str) -> FileError:
        """The refusal for a variable that this source lacks."""
        return _no_variable(self._file.path, name, list(self._keys))

    def name_for(self, role: str) -> str | None:
        """The name of the entry that is called like the role, or by its long name; None if there is none."""
        if role in self._keys:
            return role
        return next((name for name in self._keys if name.lower() == _OTHER_NAMES.get(role)), None)

    def sole_name_for(self, role: str) -> str:
        """The name of the entry in a source that was given for this role alone: its only one, or that of the role."""
        if len(self._keys) == 1:
            [only_name] = self._keys
            return only_name
        name = self.name_for(role)
        if name is None and role == SOLUTION_ROLE and "x" in self._file.entries:
            name = "x"  # It lies beside the struct with A, as in the JSON of ``eils solve``.
            self._keys[name] = name
        if name is None:
            raise self.missing(role)
        return name

    def settle(self, name: str) -> None:
        """Note that the entry is accounted for, so that it is not listed as unused."""
        self._file.settled_keys.add(self._keys[name])

    def leave_out(self, name: str, reason: str) -> None:
        """Settle the entry as left out for this reason, without a warning."""
        self.settle(name)
        self._file.leave_out(self._keys[name], reason)

    def mark_as_replaced(self, name: str) -> None:
        """Note that an option gives something else in the place of the entry."""
        self._file.replaced_keys.add(self._keys[name])

    def read(self, name: str, expected: Expected, are_predictors: bool = False) -> Variable:
        """The variable of this name, which is then settled. ``are_predictors`` says that its columns become A."""
        self.settle(name)
        return self._file.variable(self._keys[name], expected, are_predictors)

    def table(self, expected: Expected) -> Table:
        """The only table of the source. Beside it there may be entries without numbers, such as a sheet of notes."""
        names = list(self._keys)
        if len(names) > 1:
            names = [name for name in names if self._file.entries[self._keys[name]].is_array]
        if len(names) == 1:
            [name] = names
            self.settle(name)
            content = self._file.content(self._keys[name], expected)
            if isinstance(content, Table):
                return content
        path = self._file.path
        raise FileError(
            f"--response needs one table with a header, but {path} holds {quoted_list(self._keys)}. "
            f"Give a CSV file, or choose a sheet as {path}:NAME."
        )


def _struct_with_A(entries: Entries) -> str:
    """The key of the struct that holds the only A of a file; "" if there is no such struct."""
    structs = [key.removesuffix(".A") for key in entries if key.endswith(".A")]
    return structs[0] if len(structs) == 1 and "A" not in entries else ""


def _no_variable(path: Path, name: str, present_names: list[str]) -> FileError:
    """The refusal of a file that has these names, but not the one that is needed."""
    if present_names == [UNNAMED]:
        return FileError(
            f"{path} holds a single table, and no variable {name!r}. "
            "Name its response column with --response, or give separate files as --A and --b."
        )
    flag = name if name in (*_OTHER_NAMES, "sigma") else "A"  # For any other name, --A serves as the example.
    wanted = "x" if name == SOLUTION_ROLE else name
    return FileError(
        f"{path} has no variable {wanted!r}; it has {quoted_list(present_names)}. "
        f"Rename one, or choose it as in --{flag} {path}:NAME."
    )


class Shelf:
    """The files of one problem, each opened once."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._files: dict[Path, _OpenFile] = {}  # by their absolute paths

    def source(self, file_name: PathLike, response: str | None = None) -> FileSource:
        """The source that "FILE" or "FILE:NAME" stands for. ``response`` names a column, if a table is wanted."""
        path, selection = _path_and_selection(file_name)
        if path.absolute() not in self._files:
            self._files[path.absolute()] = _OpenFile(path, self._reading, response)
        return FileSource(self._files[path.absolute()], selection)

    def reserve(self, role: str, file_name: PathLike) -> None:
        """Note that this array will be read later, so that it does not count as unused if its file is open."""
        path, _ = _path_and_selection(file_name)
        if path.absolute() in self._files:
            source = self.source(file_name)
            source.settle(source.sole_name_for(role))

    def account_for_the_rest(self, roles: Collection[str]) -> None:
        """Enter the unused entries of all the files in the ledger. ``roles`` are those that the problem has."""
        for file in self._files.values():
            file.account_for_the_rest(roles)


def _path_and_selection(file_name: PathLike) -> tuple[Path, str]:
    """The two sides of "FILE:NAME". The second is "" if there is no colon, or the colon is part of the file's name."""
    whole_path = as_path(file_name)
    before_colon, _, selection = str(whole_path).rpartition(":")
    names_file = Path(before_colon) == STANDARD_INPUT or Path(before_colon).is_file()
    if names_file and not whole_path.exists():
        return Path(before_colon), selection
    return whole_path, ""
