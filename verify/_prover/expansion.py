"""A statement as polynomials: the goal, and the facts that a proof may cite."""

from functools import reduce
from typing import Any, NamedTuple

from flint import fmpq

from .._terms.statement import ONE, Size, Statement, operands
from .algebra import Algebra, Poly, Zero
from .calculus import Calculus
from .operators import Operators


class Obstacle(Exception):
    """The statement cannot be expanded."""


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
    """``expansion[index]`` is the polynomial of a node."""

    def __init__(self, statement: Statement, algebra: Algebra) -> None:
        self.statement, self.operators, self._algebra = statement, Operators(algebra, statement), algebra
        self.partitions: dict[tuple[Size, ...], Zero] = {}
        self._calculus = Calculus(statement, self._inverse_of)
        self._defined: dict[Any, Defined] = {}
        self._polys: dict[int, Poly] = {}
        self._definitions = self._defining_assumptions() if statement.having("trace", "det") else {}
        polys = [self[index] for index in range(len(statement.nodes))]
        self.goal = algebra.minus(polys[statement.lhs], polys[statement.rhs])
        self.defined = list(self._defined.values())
        self.facts = [
            Zero(algebra.minus(polys[left], polys[right]), cited=("fact", "assumption", index))
            for index, (left, right) in enumerate(statement.assumptions)
        ]
        self.facts += self.partitions.values()
        self.facts += [fact for letter in self.defined if not letter.scalar for fact in letter.facts]
        self.facts += [fact for index in statement.having("pinv") for fact in self._penrose(index)]

    def __getitem__(self, index: int) -> Poly:
        if index not in self._polys:
            statement = self._calculus.statement
            node = statement.nodes[index]
            self._polys[index] = self._expand(index, node, statement.shapes[index], [self[i] for i in operands(node)])
        return self._polys[index]

    def _defining_assumptions(self) -> dict[int, int]:
        """Symbols that are assumed to equal an expression. Overlaps of rules do not reach into traces and
        determinants, so there such a symbol is made to outweigh its expression, and is replaced by it."""
        symbols = self.statement.having("symbol")
        pairs = [pair for left, right in self.statement.assumptions for pair in ((left, right), (right, left))]
        return {one: other for one, other in pairs if one in symbols and other not in symbols}

    def _weight(self, symbol: int) -> int | None:
        if (definition := self._definitions.pop(symbol, None)) is None:
            return None
        return max((monomial.degree for monomial in self[definition].terms), default=0) + 1

    def _inverse_of(self, index: int) -> int:
        statement = self.statement
        for inverse in statement.having("inverse"):
            of = statement.nodes[inverse][1]
            settled = statement.below(of).isdisjoint(statement.having("differential"))
            if of == index or (settled and self[of] == self[index]):
                return inverse
        raise Obstacle(
            "the differential of det(X), or of a symbolic power, has a rule only where X itself is known to be "
            "invertible; assume (X.I, X.I) for exactly the X under det"
        )

    def _penrose(self, index: int) -> list[Zero]:
        algebra, A, X = self._algebra, self[self.statement.nodes[index][1]], self[index]
        left, right = algebra.mul(A, X), algebra.mul(X, A)
        sides = [
            (algebra.mul(left, A), A),
            (algebra.mul(right, X), X),
            *((algebra.transpose(P), P) for P in (left, right)),
        ]
        return [Zero(algebra.minus(*pair), cited=("axiom", f"penrose_{i}", A)) for i, pair in enumerate(sides, 1)]

    def _expand(self, index: int, node: Any, shape: tuple[Size, Size], parts: list[Poly]) -> Poly:
        algebra, (op, *args) = self._algebra, node
        match op:
            case "symbol":
                return algebra.single(algebra.alphabet.letter(index, *shape, self._weight(index)))
            case "trace" | "det" | "vec" | "pinv":
                return getattr(self.operators, op)(parts[0])
            case "commutation":
                return self.operators.commutation(*args)
            case "differential":
                return self[self._calculus.written_out(index)]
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
                above = self.parts(tuple(part.rows for part in parts[::width]))
                beside = [algebra.transpose(F) for F in self.parts(tuple(part.columns for part in parts[:width]))]
                return algebra.sum(
                    (1, algebra.mul(algebra.mul(above[i // width], part), beside[i % width]))
                    for i, part in enumerate(parts)
                )
            case "inverse" | "sqrt":
                key = op, parts[0].key
                if key not in self._defined:
                    self._defined[key] = self._define(op, index, parts[0])
                return self._defined[key].letter
        return reduce(algebra.mul if op == "mul" else algebra.kron, parts)

    def parts(self, sizes: tuple[Size, ...]) -> list[Poly]:
        """The column blocks of an identity. ``partitions`` gets the fact that they make it up."""
        algebra = self._algebra
        if len(sizes) == 1:
            return [algebra.single("", sizes[0])]
        parts = [algebra.single(letter) for letter in algebra.alphabet.parts(sizes)]
        whole = algebra.sum((1, algebra.mul(part, algebra.transpose(part))) for part in parts)
        self.partitions[sizes] = Zero(
            algebra.minus(whole, algebra.single("", whole.rows)), cited=("fact", "parts", sizes)
        )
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
        facts = [Zero(algebra.minus(*pair), cited=("fact", kind, index)) for kind, pair in sides.items()]
        return Defined(op, letter, argument, facts)
