"""Finding one variable: in a file of its own, or by name in a file of several."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import FileError, InputError
from .._inputs import real_array
from .formats import variables_in
from .storage import as_path, check_version
from .table import Table
from .variable import Expected, Reading, Variable, Variables

VERSION_VARIABLE, VERSION = "eils_version", 1

# Excel does not tell a sheet B from a sheet b.
_LONG_NAMES = {"A": "design", "b": "response", "B": "constraints", "d": "targets", "W": "weights"}


def listed(names: Any) -> str:
    names = list(names)
    return ", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)


class Source:
    """A file, or with "FILE:NAME" one variable, sheet or struct in it."""

    def __init__(self, given: Any, reading: Reading) -> None:
        self.path, chosen, self._reading = as_path(given), "", reading
        file, _, name = str(self.path).rpartition(":")
        if file and not self.path.exists() and Path(file).is_file():
            self.path, chosen = Path(file), name
        self.variables: Variables = variables_in(self.path, reading)
        if VERSION_VARIABLE in self.variables:
            version = np.ravel(self.read(VERSION_VARIABLE, Expected()).values).astype(float).tolist()
            check_version(int(version[0]) if len(version) == 1 else version, self.path, VERSION)
        if chosen in self.variables and chosen:
            self.variables = {chosen: self.variables[chosen]}
        elif chosen or "A" not in self.variables:
            self._enter(chosen)

    def _enter(self, struct: str) -> None:
        """Look into the chosen struct, or else into the only one that has a field A."""
        holders = [name.removesuffix(".A") for name in self.variables if name.endswith(".A")]
        prefix = f"{struct or holders[0]}." if struct or len(holders) == 1 else ""
        inside = {name.removeprefix(prefix): read for name, read in self.variables.items() if name.startswith(prefix)}
        if not inside:
            raise self.missing(struct)
        self.variables = inside

    def missing(self, name: str) -> FileError:
        if list(self.variables) == [""]:
            return FileError(
                f"{self.path} holds a single table, and no variable {name!r}. "
                "Name its response column with --response, or give separate files as --A and --b."
            )
        return FileError(
            f"{self.path} has no variable {name!r}; it has {listed(self.variables)}. "
            f"Rename one, or choose it as in --{name if name in _LONG_NAMES else 'A'} {self.path}:NAME."
        )

    def name_for(self, role: str) -> str | None:
        long = [name for name in self.variables if name.lower() == _LONG_NAMES.get(role)]
        return role if role in self.variables else long[0] if long else None

    def only(self, role: str) -> str:
        """The variable that a file of its own gives for the role."""
        name = next(iter(self.variables)) if len(self.variables) == 1 else self.name_for(role)
        if name is None:
            raise self.missing(role)
        return name

    def read(self, name: str, expected: Expected) -> Variable:
        found = self.variables[name](expected)
        if isinstance(found, Table):
            return found.whole()
        if found.values.dtype != object:
            try:
                real_array(name or "The entry", found.values)
            except InputError as error:
                raise FileError(f"{self.path}: {error}") from None
        return found
