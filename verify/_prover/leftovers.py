"""Certificates without the nodes that translating leaves behind, which the checker would refuse.

Three kinds of node can stand in a statement that no equation uses: the number 0 where a plain 0 became a zero matrix,
the inverse of a letter that is declared invertible, and a term whose sign the proof turned out not to need. Files of
earlier releases hold them too. Those that the proof may need are tied to the statement by an assumption X = X, so that
the checker names their conditions, and the others are taken out. Nothing here is trusted: the checker reads the result.
"""

from collections.abc import Sequence
from typing import Any

from .statement import ONE, Statement, operands, renumbered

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


def _size_names(statement: Statement, nodes: set[int]) -> set[str]:
    return {name for size in statement.sizes_of(nodes) for names, _ in size for name in names}


def _is_leftover(statement: Statement, root: int, used: set[int]) -> bool:
    """Whether translating can have left this unused node behind. It is square, and brings no size without a letter."""
    tree = statement.below(root)
    ops = {statement.nodes[index][0] for index in tree}
    rows, columns = statement.shapes[root]
    if rows != columns or "part" in ops:
        return False
    return "symbol" in ops or statement.sizes_of(tree) <= statement.sizes_of(used) | {ONE}


def _needed(statement: Statement, unused: set[int], steps: Sequence[Sequence[Any]]) -> set[int]:
    """The unused nodes that a step refers to, or whose existence a step may draw on."""
    letters = set(statement.having("symbol"))
    may_not_exist = {index for index in statement.having("inverse", "sqrt") if statement.below(index) & letters}
    return unused & (may_not_exist | _references(steps))


def _can_be_assumed(statement: Statement, needed: set[int], used: set[int]) -> bool:
    """Whether these nodes add no more than a setting could have: conditions on letters, and no new role for one."""
    letters = statement.having("symbol")
    if not all(statement.below(index).intersection(letters) for index in needed):
        return False
    new_sizes = _size_names(statement, statement.below(*needed)) - _size_names(statement, used)
    return new_sizes.isdisjoint(statement.nodes[index][1] for index in letters)


def _without_leftovers(content: Content) -> Content:
    statement = Statement.from_json(content)
    used = statement.used()
    unused = set(range(len(statement.nodes))) - used
    if not unused:
        return content
    roots = unused - {operand for index in unused for operand in operands(statement.nodes[index])}
    needed = _needed(statement, unused, content["steps"])
    if not (all(_is_leftover(statement, root, used) for root in roots) and _can_be_assumed(statement, needed, used)):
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
    except (KeyError, IndexError, TypeError, ValueError, RecursionError):
        return content
