"""A statement as polynomials: the goal, and the facts that a proof may cite."""

from functools import reduce
from typing import Any, NamedTuple

from flint import fmpq

from .algebra import Algebra, Poly, Zero
from .statement import ONE, Size, Statement, operands


class Defined(NamedTuple):
    """An inverse or a square root: its letter, its argument, and its facts."""

    op: str
    letter: Poly
    argument: Poly
    facts: list[Zero]

    @property
    def scalar(self) -> bool:
        return self.letter.rows == ONE


class Expansion:
    def __init__(self, statement: Statement, algebra: Algebra) -> None:
        self._algebra = algebra
        self._partitions: dict[tuple[Size, ...], Zero] = {}
        self._defined: dict[Any, Defined] = {}
        polys: list[Poly] = []
        for index, node in enumerate(statement.nodes):
            polys.append(self._expand(index, node, statement.shapes[index], [polys[i] for i in operands(node)]))
        self.goal = algebra.minus(polys[statement.lhs], polys[statement.rhs])
        self.defined = list(self._defined.values())
        self.facts = [
            Zero(algebra.minus(polys[left], polys[right]), fact=("assumption", index))
            for index, (left, right) in enumerate(statement.assumptions)
        ]
        self.facts += self._partitions.values()
        self.facts += [fact for letter in self.defined if not letter.scalar for fact in letter.facts]

    def _expand(self, index: int, node: Any, shape: tuple[Size, Size], parts: list[Poly]) -> Poly:
        algebra, (op, *args) = self._algebra, node
        match op:
            case "symbol":
                return algebra.single(algebra.alphabet.letter(index, *shape))
            case "number":
                return algebra.single("", value=fmpq(*map(int, args)))
            case "identity":
                return algebra.single("", args[0])
            case "zero":
                return Poly(*shape, {})
            case "add":
                return algebra.sum((1, part) for part in parts)
            case "transpose":
                return algebra.transpose(parts[0])
            case "block":
                width = len(args[0])
                above = self._parts(tuple(part.rows for part in parts[::width]))
                beside = [algebra.transpose(F) for F in self._parts(tuple(part.columns for part in parts[:width]))]
                return algebra.sum(
                    (1, algebra.mul(algebra.mul(above[i // width], part), beside[i % width]))
                    for i, part in enumerate(parts)
                )
            case "inverse" | "sqrt":
                key = op, shape, frozenset(parts[0].terms.items())
                if key not in self._defined:
                    self._defined[key] = self._define(op, index, parts[0])
                return self._defined[key].letter
        return reduce(algebra.mul if op == "mul" else algebra.kron, parts)

    def _parts(self, sizes: tuple[Size, ...]) -> list[Poly]:
        algebra = self._algebra
        if len(sizes) == 1:
            return [algebra.single("", sizes[0])]
        parts = [algebra.single(letter) for letter in algebra.alphabet.parts(sizes)]
        whole = algebra.sum((1, algebra.mul(part, algebra.transpose(part))) for part in parts)
        self._partitions[sizes] = Zero(algebra.minus(whole, algebra.single("", whole.rows)), fact=("parts", sizes))
        return parts

    def _define(self, op: str, index: int, argument: Poly) -> Defined:
        algebra, size = self._algebra, argument.rows
        letter = algebra.single(algebra.alphabet.letter(index, size, size))
        if op == "sqrt":
            sides = {"square": (algebra.mul(letter, letter), argument)}
        else:
            sides = {
                "left_inverse": (algebra.mul(letter, argument), algebra.single("", size)),
                "right_inverse": (algebra.mul(argument, letter), algebra.single("", size)),
            }
        facts = [Zero(algebra.minus(*pair), fact=(kind, index)) for kind, pair in sides.items()]
        return Defined(op, letter, argument, facts)
