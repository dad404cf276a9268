"""Finding claims by module name, path, or their own name."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from eils._errors import InputError

from .._importing import imported, is_path
from .claim import REGISTRY, Claim

DEFAULT_PACKAGE = "proofs"


def _modules(module: ModuleType) -> list[ModuleType]:
    """A package's modules come in the order of its ``ORDER``, and the others after them."""
    names = [entry.name for entry in pkgutil.iter_modules(getattr(module, "__path__", []))]
    ordered = dict.fromkeys([*getattr(module, "ORDER", ()), *names]) if names else {}
    return [module, *(import_module(f"{module.__name__}.{name}") for name in ordered)]


def claims_in(module: ModuleType) -> list[Claim]:
    return [record for part in _modules(module) for record in vars(part).get(REGISTRY, [])]


def default_claims() -> list[Claim]:
    return claims_in(import_module(DEFAULT_PACKAGE))


def _answers_to(claim: Claim, wanted: str) -> bool:
    module, _, function = claim.name.partition(".")
    equations = [f"({number})" for number in claim.equations]
    return wanted.lower() in [name.lower() for name in (claim.name, module, function, claim.source, *equations)]


def _find(target: str) -> list[Claim]:
    found = [] if is_path(target) else [claim for claim in default_claims() if _answers_to(claim, target)]
    remedy = "Give a .py file, a module, or a name from eils-verify prove --list."
    found = found or claims_in(imported(target, remedy))
    if not found:
        raise InputError(f"{target} holds no claims. Mark each with @verify.claim(source, title).")
    return found


def find(targets: Sequence[str]) -> list[Claim]:
    return list(dict.fromkeys(claim for target in targets or [DEFAULT_PACKAGE] for claim in _find(target)))
