"""Finding variables in files, and accounting for those that nobody asked for."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._support.errors import FileError
from .._support.storage import as_path, check_version
from .formats import entries_in
from .grid import Grid
from .table import Table
from .variable import Expected, Reading, Variable

VERSION_VARIABLE, VERSION = "eils_version", 1
METRICS = ("p", "J", "W", "covariance")

# Excel does not tell a sheet B from a sheet b.
_LONG_NAMES = {"A": "design", "b": "response", "B": "constraints", "d": "targets", "W": "weights"}
_NAMES_LIKE = {
    ("B", "d"): re.compile(r"B|d|(?i:[abcd]_?(eq|ub|ineq)|[lu]b|constr\w*|targets?|bounds?|rhs)"),
    METRICS: re.compile(r"(?i:[pqjw]|wts?|weight\w*|signs?|signature|sigmas?|cov(ariances?)?|variances?)"),
}
_RESULT = re.compile(r"x(0|_\w+|hat|true|exact|star)?|solution|residuals?|multipliers")


def listed(names: Any) -> str:
    names = list(names)
    return ", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)


class _File:
    def __init__(self, path: Path, reading: Reading, response: str | None) -> None:
        self.path, self.entries = path, entries_in(path, reading, response)
        self.settled = {VERSION_VARIABLE}  # the entries that were used, or left out for a known reason
        self.replaced: set[str] = set()  # those in whose place an option gives something else
        if VERSION_VARIABLE in self.entries:
            found = self.entries[VERSION_VARIABLE].read(Expected())
            found = Table(found, reading, Expected()).whole(False) if isinstance(found, Grid) else found
            version = np.ravel(found.values).astype(float).tolist()
            check_version(int(version[0]) if len(version) == 1 else version, path, VERSION)


class Source:
    """A file, or with "FILE:NAME" one variable, sheet or struct in it."""

    def __init__(self, file: _File, chosen: str, reading: Reading) -> None:
        self.path, self._file, self._reading = file.path, file, reading
        entries = file.entries
        if chosen and chosen in entries:
            self._keys = {chosen: chosen}
            return
        holders = [key.removesuffix(".A") for key in entries if key.endswith(".A")]
        struct = chosen or (holders[0] if len(holders) == 1 and "A" not in entries else "")
        prefix = f"{struct}." if struct else ""
        self._keys = {key: key for key, entry in entries.items() if not entry.is_alias}
        inside = {name.removeprefix(prefix): key for name, key in self._keys.items() if name.startswith(prefix)}
        if not inside:
            raise self.missing(struct)
        self._keys = inside  # for each name as it is seen from here, that in the file

    def missing(self, name: str) -> FileError:
        if list(self._keys) == [""]:
            return FileError(
                f"{self.path} holds a single table, and no variable {name!r}. "
                "Name its response column with --response, or give separate files as --A and --b."
            )
        return FileError(
            f"{self.path} has no variable {name!r}; it has {listed(self._keys)}. "
            f"Rename one, or choose it as in --{name if name in _LONG_NAMES else 'A'} {self.path}:NAME."
        )

    def name_for(self, role: str) -> str | None:
        long = [name for name in self._keys if name.lower() == _LONG_NAMES.get(role)]
        return role if role in self._keys else long[0] if long else None

    def only(self, role: str) -> str:
        """The variable that a file of its own gives for the role."""
        name = next(iter(self._keys)) if len(self._keys) == 1 else self.name_for(role)
        if name is None:
            raise self.missing(role)
        return name

    def settle(self, name: str, reason: str = "") -> None:
        """With a reason, it is left out."""
        key = self._keys[name]
        self._file.settled.add(key)
        if reason:
            self._reading.ledger.leave_out(str(self.path), self._file.entries[key].kind, [key], reason)

    def replace(self, name: str) -> None:
        self._file.replaced.add(self._keys[name])

    def _content(self, name: str, expected: Expected) -> Variable | Table:
        self.settle(name)
        key = self._keys[name]
        found = self._file.entries[key].read(expected)
        if isinstance(found, Grid):
            return Table(found, self._reading, expected)
        if expected.skip:
            self._reading.ledger.doubt(str(self.path), "--skip-rows is for tables, and no row of an array was skipped.")
        return found._replace(source=f"{self.path}, variable {key}" if key else str(self.path))

    def read(self, name: str, expected: Expected, is_design: bool = False) -> Variable:
        found = self._content(name, expected)
        return found.whole(is_design) if isinstance(found, Table) else found

    def table(self, expected: Expected) -> Table:
        """The only one; beside it there may be notes."""
        names = [name for name, key in self._keys.items() if len(self._keys) == 1 or self._file.entries[key].is_array]
        if len(names) == 1 and isinstance(table := self._content(names[0], expected), Table):
            return table
        raise FileError(
            f"--response needs one table with a header, but {self.path} holds {listed(self._keys)}. "
            f"Give a CSV file, or choose a sheet as {self.path}:NAME."
        )


class Shelf:
    """The files of one problem, each opened once."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._files: dict[Path, _File] = {}

    @staticmethod
    def _split(given: Any) -> tuple[Path, str]:
        path = as_path(given)
        file, _, name = str(path).rpartition(":")
        return (Path(file), name) if file and not path.exists() and Path(file).is_file() else (path, "")

    def source(self, given: Any, response: str | None = None) -> Source:
        path, chosen = self._split(given)
        if path.absolute() not in self._files:
            self._files[path.absolute()] = _File(path, self._reading, response)
        return Source(self._files[path.absolute()], chosen, self._reading)

    def reserve(self, wanted: Iterable[tuple[str, Any]]) -> None:
        """These roles and files will be read later, so their variables do not count as unused."""
        for role, given in wanted:
            if self._split(given)[0].absolute() in self._files:
                source = self.source(given)
                source.settle(source.only(role))

    def account_for_the_rest(self, roles: Collection[str]) -> None:
        """Any array may have been meant, and so may anything named like a part that the problem lacks."""
        lacking = [names for group, names in _NAMES_LIKE.items() if not set(group) & set(roles)]
        for file in self._files.values():
            remedy = (
                "eils looks for A, b, B, d, p, J, W and covariance, or design, response, constraints, targets and "
                f"weights. To use another name, choose it as in --B {file.path}:NAME."
            )
            for key, entry in file.entries.items():
                if key in file.settled or entry.is_alias:
                    continue
                words, replaced = re.split("[.@]", key), key in file.replaced
                meant = any(names.fullmatch(word) for names in lacking for word in words)
                meant = not replaced and (meant or (entry.is_array and not _RESULT.fullmatch(words[-1])))
                reason = "replaced by an option" if replaced else "not asked for"
                self._reading.ledger.leave_out(str(file.path), entry.kind, [key], reason, remedy * meant)
