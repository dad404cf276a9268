"""Finding claims by module name, path, or their own name."""

from collections.abc import Sequence
from functools import cache
from importlib import util
from pathlib import Path
from types import ModuleType

from eils._support.errors import InputError

from .importing import imported, is_local, package_at, with_submodules
from .record import REGISTRY, Claim

DEFAULT_PACKAGE = "proofs"


@cache
def paper() -> ModuleType:
    """The package of the built-in claims. It is found by its place, since a user's folder may have its name."""
    folder = Path(__file__).resolve().parents[2] / DEFAULT_PACKAGE
    try:
        by_name = getattr(util.find_spec(DEFAULT_PACKAGE), "origin", None)
    except ValueError:  # A module without a specification has the name.
        by_name = None
    return package_at(folder, may_take_name=by_name is not None and Path(by_name).resolve().parent == folder)


def records_in(module: ModuleType) -> list[Claim]:
    return [record for part in with_submodules(module) for record in vars(part).get(REGISTRY, [])]


def default_claims() -> list[Claim]:
    return records_in(paper())


def _answers_to(claim: Claim, wanted: str) -> bool:
    names = [claim.name, claim.module, claim.function.__name__, claim.source]
    return wanted.lower() in [name.lower() for name in (*names, *(f"({number})" for number in claim.equations))]


def built_in(name: str) -> list[Claim]:
    """Those of the paper's claims that have this name, module, source or equation."""
    return [claim for claim in default_claims() if _answers_to(claim, name)]


def _find(target: str) -> list[Claim]:
    if not is_local(target) and (found := built_in(target)):
        return found
    module = imported(target, "Give a .py file, a folder, a module, or a name from eils-verify prove --list.")
    if not (found := records_in(module)):
        place = next(iter(getattr(module, "__path__", ())), None) or getattr(module, "__file__", target)
        raise InputError(f"{place} holds no claims. Mark each with @verify.claim(source, title).")
    return found


def find(targets: Sequence[str]) -> list[Claim]:
    """Without targets, the built-in claims."""
    local_first = sorted(dict.fromkeys(targets), key=is_local, reverse=True)  # before anything else takes their names
    found = {target: _find(target) for target in local_first}
    return list(dict.fromkeys(claim for target in targets for claim in found[target])) if targets else default_claims()
