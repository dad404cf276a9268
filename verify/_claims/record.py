"""`Claim`: what is known of a claim before it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .setting import Setting

REGISTRY = "_claims_of_this_module"


@dataclass(frozen=True, eq=False)
class Claim:
    """An identity for the prover or, if ``evidence`` is given, a computation that yields (label, holds) pairs."""

    function: Callable[..., Any]
    source: str
    title: str
    false: bool = False  # whether it has to be refuted
    misshapen: bool = False  # whether it has to be refuted by its sizes
    setting: Setting = field(default_factory=Setting)
    symbolic: bool = False  # whether it is also evaluated with symbolic entries
    equations: tuple[str, ...] = ()
    uses: tuple["Claim", ...] = ()
    evidence: str = ""
    section: str = ""  # its heading in summaries, if that is not the name of its module

    @property
    def module(self) -> str:
        return self.function.__module__.rpartition(".")[2]

    @property
    def name(self) -> str:
        return f"{self.module}.{self.function.__name__}"
