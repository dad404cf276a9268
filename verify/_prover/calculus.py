"""Differentials written out as ordinary nodes, for the search. The checker has its own rules for them."""

from collections.abc import Callable

from .._terms.statement import Statement, operands


class Calculus:
    """``statement`` is a copy, which grows. ``inverse_of`` gives the node of the inverse of a node."""

    def __init__(self, statement: Statement, inverse_of: Callable[[int], int]) -> None:
        self.statement, self._inverse_of = Statement.from_json(statement.to_json()), inverse_of

    def written_out(self, index: int) -> int:
        """A node that equals this differential."""
        _, of, pairs = self.statement.nodes[index]
        return self._or_zero(self._change(of, dict(pairs)), of)

    def _or_zero(self, change: int | None, like: int) -> int:
        return self.statement.add("zero", *self.statement.shapes[like]) if change is None else change

    def _change(self, index: int, known: dict[int, int | None]) -> int | None:
        """None for a constant. ``known`` starts with the changes of the symbols."""
        if index not in known:
            op, *args = node = self.statement.nodes[index]
            if op == "differential":
                known[index] = self._change(self.written_out(index), known)
            elif op == "block":
                rows = [tuple(self._or_zero(self._change(entry, known), entry) for entry in row) for row in args]
                varies = any(known[entry] is not None for entry in operands(node))
                known[index] = self.statement.add("block", *rows) if varies else None
            else:
                changes = [self._change(operand, known) for operand in operands(node)]
                terms = [self._partial(index, i, change) for i, change in enumerate(changes) if change is not None]
                known[index] = self.statement.add("add", *terms) if terms else None
        return known[index]

    def _partial(self, index: int, position: int, change: int) -> int:
        add, (op, *args) = self.statement.add, self.statement.nodes[index]

        def negative(*factors: int) -> int:
            return add("scale", add("number", "-1", "1"), add("mul", *factors))

        match op:
            case "add":
                return change
            case "inverse":
                return negative(index, change, index)
            case "sqrt":
                return add("mul", add("number", "1", "2"), self._inverse_of(index), change)
            case "det":
                return add("mul", index, add("trace", add("mul", self._inverse_of(args[0]), change)))
            case "pinv":
                turned, flipped = add("transpose", change), add("transpose", index)
                before, after = add("mul", index, flipped, turned), add("mul", turned, flipped, index)
                projected = negative(before, args[0], index), negative(index, args[0], after)
                return add("add", negative(index, change, index), before, after, *projected)
        return add(op, *args[:position], change, *args[position + 1 :])
