"""Finding the claims that the targets of a command line stand for.

A *claim* is a function that states an identity. A *target* is a path, the name of a module, or a name of *built-in*
claims, which are the paper's claims in the package ``proofs``. A *local* target, which is a file or folder of the user,
is preferred to a built-in claim or an installed module of the same name. Each claim is returned as its *record*, a
`Claim`, which its module lists as it is imported.
"""

from collections.abc import Sequence
from functools import cache
from importlib import util
from pathlib import Path
from types import ModuleType

from eils._support.errors import InputError

from .importing import imported, is_local, package_at, with_submodules
from .record import REGISTRY, Claim

DEFAULT_PACKAGE = "proofs"


def _import_would_find(folder: Path) -> bool:
    """Whether importing the name of the folder would give this very package, and not another one."""
    try:
        spec = util.find_spec(folder.name)
    except ValueError:  # A module of that name is imported already, and has no ``__spec__``.
        return False
    if spec is None or spec.origin is None:
        return False
    return Path(spec.origin).resolve().parent == folder  # The origin of a package is its __init__.py.


@cache
def paper() -> ModuleType:
    """The package of the built-in claims. It is found by its place, since a user's folder may have its name."""
    folder = Path(__file__).resolve().parents[2] / DEFAULT_PACKAGE
    return package_at(folder, may_take_name=_import_would_find(folder))


def records_in(module: ModuleType) -> list[Claim]:
    """The claims of a module, or of a package and all modules below it, which this imports."""
    records = []
    for submodule in with_submodules(module):
        records += vars(submodule).get(REGISTRY, [])
    return records


def default_claims() -> list[Claim]:
    """All built-in claims, in the order of the paper."""
    return records_in(paper())


def _answers_to(claim: Claim, name: str) -> bool:
    """Whether the name stands for the claim, with upper and lower case taken as equal.

    It may be the name of the claim, of its function or of its module, a source such as "Theorem 3.3", or the number of
    an equation such as "(3.4)".
    """
    aliases = [claim.name, claim.module, claim.function_name, claim.source]
    aliases += [f"({number})" for number in claim.equations]
    return any(name.lower() == alias.lower() for alias in aliases)


def built_in(name: str) -> list[Claim]:
    """The built-in claims that have this name, module, source or equation."""
    return [claim for claim in default_claims() if _answers_to(claim, name)]


def are_built_in(targets: Sequence[str]) -> bool:
    """Whether the targets stand for built-in claims alone, so that finding those imports no code of the user's."""
    return all(not is_local(target) and built_in(target) for target in targets)


def _place_of(module: ModuleType, target: str) -> str:
    """The folder of a package or the file of a module, for a message. If it has neither, ``target`` is returned."""
    folders = list(getattr(module, "__path__", ()))
    if folders:
        return folders[0]
    return getattr(module, "__file__", target)


def _claims_of(target: str) -> list[Claim]:
    """The claims that one target stands for. A target without any is refused, so that it cannot count as a pass."""
    if not is_local(target):
        claims = built_in(target)
        if claims:
            return claims
    module = imported(target, remedy="Give a .py file, a folder, a module, or a name from eils-verify prove --list.")
    claims = records_in(module)
    if not claims:
        raise InputError(f"{_place_of(module, target)} holds no claims. Mark each with @verify.claim(source, title).")
    return claims


def find_claims(targets: Sequence[str]) -> list[Claim]:
    """The claims of all targets, in their order and each once. Without targets, those are the built-in claims."""
    if not targets:
        return default_claims()
    # Local targets are imported first, before anything else can take their names.
    local_first = sorted(dict.fromkeys(targets), key=is_local, reverse=True)
    claims_by_target = {target: _claims_of(target) for target in local_first}
    claims = [claim for target in targets for claim in claims_by_target[target]]
    return list(dict.fromkeys(claims))
