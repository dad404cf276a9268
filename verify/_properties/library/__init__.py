"""The properties of the library, with a module for each group.

A property is a function in one of these modules that is decorated with `prop`. docs/editing.md shows how
to add one. Importing a module registers its properties, and they run in the order in which they stand there.

To add a group, write a module, put it into ``_GROUP_MODULES`` below, and give it a row in docs/properties.md.
The name of the module is that of the group. The first line of its docstring is printed as the title of the group.
"""

from collections.abc import Sequence
from types import ModuleType

from threadpoolctl import threadpool_limits

from eils._support.errors import InputError
from eils._support.wording import listed

from ..registry import PROPERTIES, Property, PropertyOutcome, group_of
from . import (
    accuracy,
    arguments,
    assessments,
    cautions,
    estimates,
    guarantees,
    instruments,
    large,
    laws,
    parts,
    perturbations,
    refusals,
    reports,
    sources,
    uncertainty,
)

_GROUP_MODULES = (
    accuracy,
    arguments,
    laws,
    perturbations,
    uncertainty,
    guarantees,
    sources,
    assessments,
    reports,
    estimates,
    refusals,
    cautions,
    parts,
    large,
    instruments,
)
"""The modules that hold properties, in the order in which their groups run."""


def _title_of(module: ModuleType) -> str:
    """The title of the module's group: the first line of its docstring, without the full stop."""
    docstring = module.__doc__ or ""
    return docstring.splitlines()[0].rstrip(".")


GROUPS = {group_of(module.__name__): _title_of(module) for module in _GROUP_MODULES}
"""The title of each group, by its name."""


def named_properties(names: Sequence[str] = ()) -> list[Property]:
    """The properties that have one of these names or belong to a group that has, in the order in which they run.

    Without any name, all properties are returned. An unknown name raises `InputError`.
    """
    for name in names:
        if name not in PROPERTIES and name not in GROUPS:
            groups = listed(list(GROUPS), most=None)
            properties = listed(list(PROPERTIES), most=None)
            raise InputError(f"{name!r} is no property. Choose a group ({groups}), or one of {properties}.")

    in_order = []
    for group in GROUPS:
        in_order += [candidate for candidate in PROPERTIES.values() if candidate.group == group]
    if not names:
        return in_order
    return [candidate for candidate in in_order if candidate.name in names or candidate.group in names]


def run_named(job: tuple[str, int, int, int], shrink: bool = True) -> PropertyOutcome:
    """The outcome of one property, for a job that can be sent to a worker process.

    The job holds the name of the property, a seed, a number of examples and a largest size. Several jobs may run at
    once, so BLAS gets one thread.
    """
    name, seed, examples, max_size = job
    with threadpool_limits(1):
        return PROPERTIES[name].run(seed, examples, max_size, shrink)
