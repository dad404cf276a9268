"""Certificates without the nodes that translating leaves behind, which the checker would refuse.

Three kinds of node can stand in a statement that no equation uses: the number 0 where a plain 0 became a zero matrix,
the inverse of a letter that is declared invertible, and a term whose sign the proof turned out not to need. Files of
earlier releases hold them too. Those that the proof may need are tied to the statement by an assumption X = X, so that
the checker names their conditions, and the others are taken out. Nothing here is trusted: the checker reads the result.
"""

from collections.abc import Sequence
from typing import Any

from .. import _checker as checker
from .._terms.statement import Statement, renumbered

Content = dict[str, Any]
"""A certificate as JSON has it."""


def _references(steps: Sequence[Sequence[Any]]) -> set[int]:
    found: set[int] = set()

    def note(index: int) -> int:
        found.add(index)
        return index

    for step in steps:
        renumbered(step, note)
    return found


def _are_leftovers(content: Content, statement: Statement, roots: set[int]) -> bool:
    """Whether translating can have left these nodes behind: as square terms that would be in order as assumptions."""
    if any(statement.shapes[root][0] != statement.shapes[root][1] for root in roots):
        return False
    if all(statement.nodes[root] == ("number", "0", "1") for root in roots):
        return True  # Nearly every proof has this one, and needs no second reading for it.
    checker.Proof(content | {"assumptions": [*statement.assumptions, *((root, root) for root in roots)]})
    return True


def _needed(statement: Statement, used: set[int], steps: Sequence[Sequence[Any]]) -> set[int]:
    """The unused nodes that a step refers to, and the inverses that a differential may draw on."""
    needed = _references(steps).intersection(range(len(statement.nodes)))
    if used.intersection(statement.having("differential")):
        for index in statement.having("inverse"):
            letters = statement.below(index).intersection(statement.having("symbol"))
            if letters and letters <= used:
                needed.add(index)
    return needed - used


def _can_be_assumed(statement: Statement, needed: set[int], used: set[int]) -> bool:
    """Whether these nodes add no more than a setting could have: conditions on letters, and no new role for one."""
    letters = statement.having("symbol")
    if not all(statement.below(index).intersection(letters) for index in needed):
        return False
    new_sizes = statement.size_names_of(statement.below(*needed)) - statement.size_names_of(used)
    return new_sizes.isdisjoint(statement.nodes[index][1] for index in letters)


def _without_leftovers(content: Content) -> Content:
    statement = Statement.from_json(content)
    roots = statement.unused_roots()
    if not roots:
        return content
    used = statement.used()
    needed = _needed(statement, used, content["steps"])
    if not (_are_leftovers(content, statement, roots) and _can_be_assumed(statement, needed, used)):
        return content

    kept = sorted(used | statement.below(*needed))
    steps = range(len(statement.nodes), len(statement.nodes) + len(content["steps"]))
    new_indices = {old: new for new, old in enumerate([*kept, *steps])}

    def new_index(old: int) -> int:
        if type(old) is not int:
            raise TypeError(old)
        return new_indices[old]

    assumptions = [*statement.assumptions, *((index, index) for index in sorted(needed))]
    signs = {"positive": list(map(new_index, statement.positive))} if statement.positive else {}
    return content | {
        "nodes": [renumbered(content["nodes"][index], new_index) for index in kept],
        "lhs": new_index(statement.lhs),
        "rhs": new_index(statement.rhs),
        "assumptions": [list(map(new_index, pair)) for pair in assumptions],
        **signs,
        "names": [[new_indices[index], name] for index, name in sorted(statement.names.items()) if index in kept],
        "steps": [renumbered(step, new_index) for step in content["steps"]],
    }


def without_leftovers(content: Content) -> Content:
    """The certificate without leftovers. One with other unused nodes, or a malformed one, is left for the checker."""
    try:
        return _without_leftovers(content)
    except (checker.Invalid, KeyError, IndexError, TypeError, ValueError, ZeroDivisionError, RecursionError):
        return content
