"""The properties of the library, a module for each group."""

from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from eils._support.errors import InputError

from ..registry import PROPERTIES, Outcome, Property
from . import (
    accuracy,
    arguments,
    cautions,
    estimates,
    instruments,
    large,
    laws,
    parts,
    perturbations,
    refusals,
    reports,
    uncertainty,
)

_MODULES = (
    accuracy,
    arguments,
    laws,
    perturbations,
    uncertainty,
    reports,
    estimates,
    refusals,
    cautions,
    parts,
    large,
    instruments,
)
GROUPS = {module.__name__.rpartition(".")[2]: (module.__doc__ or "").splitlines()[0].rstrip(".") for module in _MODULES}


def chosen(names: Sequence[str] = ()) -> list[Property]:
    """The properties and groups of those names; by default all."""
    for name in names:
        if name not in PROPERTIES and name not in GROUPS:
            raise InputError(
                f"{name!r} is no property. Choose a group ({', '.join(GROUPS)}), or one of {', '.join(PROPERTIES)}."
            )
    ordered = [tested for group in GROUPS for tested in PROPERTIES.values() if tested.group == group]
    return [tested for tested in ordered if not names or {tested.name, tested.group} & set(names)]


def run_named(job: tuple[str, int, int, int], shrink: bool = True) -> Outcome:
    """For a name, a seed, a number of examples and a largest size. Several may run at once, so BLAS gets one thread."""
    name, seed, examples, max_size = job
    with threadpool_limits(1):
        return PROPERTIES[name].run(seed, examples, max_size, shrink)
