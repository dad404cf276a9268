"""Certificates without the nodes that translating leaves behind, which the checker would refuse.

A certificate holds a statement as a list of *nodes*, each built from earlier ones, and then the *steps* of its proof,
which are numbered on. A node is *used* if a side, an assumption or a sign is built from it. A *leftover* is an unused
node of one of three kinds: the number 0 where a plain 0 became a zero matrix, the inverse of a letter that is declared
invertible, and a term whose sign the proof turned out not to need. Files of earlier releases hold them too.

*Translating* is how a statement is made from sympy's expressions. A *letter* is a named symbol, and a *sign* is the
assumption that a node is positive definite. An *unreferenced* node is an unused one from which no other node is built.

The leftovers that the proof may need are tied to the statement by an assumption X = X, so that the checker names
their conditions. The others are taken out. Nothing here is trusted: the checker reads the result.
"""

from collections.abc import Sequence
from typing import Any

from .. import _checker as checker
from .._terms.statement import Statement, renumbered

CertificateContent = dict[str, Any]
"""A certificate as JSON has it. Until the checker has accepted it, its entries may be anything."""

_MALFORMED = (checker.Invalid, KeyError, IndexError, TypeError, ValueError, ZeroDivisionError, RecursionError)
"""What reading a malformed certificate can raise."""


def without_leftovers(content: CertificateContent) -> CertificateContent:
    """The certificate without leftovers. One with other unused nodes, or a malformed one, is left for the checker."""
    try:
        statement = Statement.from_json(content)
        unreferenced_nodes = statement.unreferenced_nodes()
        if not unreferenced_nodes:
            return content
        used = statement.used()
        # These are the unused nodes that the proof may need, and that an assumption X = X has to keep.
        needed = _needed_nodes(statement, used, content["steps"])
        if _are_leftovers(content, statement, unreferenced_nodes) and _can_be_assumed(statement, needed, used):
            return _rewritten(content, statement, used, needed)
    except _MALFORMED:
        pass
    return content


def _referred_to(steps: Sequence[Sequence[object]]) -> set[int]:
    """The indices to which the steps refer."""
    indices: set[int] = set()

    def note(index: int) -> int:
        indices.add(index)
        return index

    for step in steps:
        renumbered(step, note)
    return indices


def _needed_nodes(statement: Statement, used: set[int], steps: Sequence[Sequence[object]]) -> set[int]:
    """The unused nodes that a step refers to, and the unused inverses that a differential may draw on."""
    # Indices beyond the statement's nodes are those of other steps.
    needed = _referred_to(steps).intersection(range(len(statement.nodes)))
    # The differential of a root or a determinant relies on an inverse without referring to its node. So each inverse
    # is kept that holds letters, all of them used.
    if used.intersection(statement.having("differential")):
        for inverse in statement.having("inverse"):
            letters = statement.below(inverse).intersection(statement.having("symbol"))
            if letters and letters <= used:
                needed.add(inverse)
    return needed - used


def _are_leftovers(content: CertificateContent, statement: Statement, unreferenced_nodes: set[int]) -> bool:
    """Whether translating can have left these unreferenced nodes behind.

    Each has to be square, as all three kinds of leftover are. The checker also has to accept the statement with an
    assumption X = X added for each. If the checker does not, its error is raised.
    """
    if any(statement.shapes[index].rows != statement.shapes[index].columns for index in unreferenced_nodes):
        return False
    if all(statement.nodes[index] == ("number", "0", "1") for index in unreferenced_nodes):
        return True  # The number 0 is left over in nearly every proof, and is not worth a run of the checker.
    assumptions = [*statement.assumptions, *((index, index) for index in unreferenced_nodes)]
    checker.Proof(content | {"assumptions": assumptions})  # This checks only the statement, and none of the steps.
    return True


def _can_be_assumed(statement: Statement, needed: set[int], used: set[int]) -> bool:
    """Whether assuming the needed nodes adds only what the author of the statement could have assumed.

    Each has to hold a letter, and none may turn a letter into a size by bringing in a size of the same name.
    """
    letters = statement.having("symbol")
    if not all(statement.below(index).intersection(letters) for index in needed):
        return False
    new_size_names = statement.size_names_of(statement.below(*needed)) - statement.size_names_of(used)
    return new_size_names.isdisjoint(map(statement.symbol_name, letters))


def _rewritten(
    content: CertificateContent, statement: Statement, used: set[int], needed: set[int]
) -> CertificateContent:
    """The certificate with an assumption X = X for each needed node, without the other unused ones, and renumbered."""
    kept_nodes = sorted(used | statement.below(*needed))  # `below` adds all that the needed nodes are built from.
    first_step = len(statement.nodes)
    steps = range(first_step, first_step + len(content["steps"]))
    new_indices = {old: new for new, old in enumerate([*kept_nodes, *steps])}

    def new_index(old: int) -> int:
        if type(old) is not int:  # True or 1.0 would find the entry of 1, and so hide a fault from the checker.
            raise TypeError(old)
        return new_indices[old]

    assumptions = [*statement.assumptions, *((index, index) for index in sorted(needed))]
    new_content = dict(content)
    new_content["nodes"] = [renumbered(content["nodes"][index], new_index) for index in kept_nodes]
    new_content["lhs"] = new_index(statement.lhs)
    new_content["rhs"] = new_index(statement.rhs)
    new_content["assumptions"] = [list(map(new_index, assumption)) for assumption in assumptions]
    if statement.positive:
        new_content["positive"] = list(map(new_index, statement.positive))
    names = sorted(statement.names.items())  # These are the abbreviations by which some nodes are printed.
    new_content["names"] = [[new_indices[index], name] for index, name in names if index in kept_nodes]
    new_content["steps"] = [renumbered(step, new_index) for step in content["steps"]]
    return new_content
