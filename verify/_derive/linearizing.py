"""The equations and the output as polynomials, and their first-order changes."""

from functools import reduce
from operator import add
from typing import Any

import sympy

from eils._support.errors import InputError

from .._terms.statement import ONE, Size, operands
from .polynomials import Algebra, Poly
from .simplifying import Rules, expression, is_negative, scalar_expression, shortest
from .system import System


class Linearization:
    """``rows`` holds the change of each equation's residual, and ``output`` that of the output.

    They are linear in the letters of ``changes``: dx for an unknown x, and ΔA for a datum A. ``abbreviations`` has
    the kind of each expression that deserves a name, and ``assumed`` the rules that hold away from the solution too.
    A ``plain`` derivation does not simplify by the equations.
    """

    def __init__(self, system: System, plain: bool) -> None:
        self.system, self.plain, self.algebra = system, plain, Algebra(system.graph.size)
        self.abbreviations: dict[Any, str] = {}
        self.taken = set(system.names)
        self.assumed, self._of_inverses = Rules(), Rules()
        self._solved = {max: Rules(), min: Rules()}  # Aᵀr + Bᵀλ = 0 may help either way round.
        self._inverses: list[tuple[Poly, Poly]] = []
        self._roots: dict[Any, Poly] = {}
        symmetric = self._symmetric_letters()
        self.letters = {
            name: self.algebra.letter(system.symbols[name], *system.shape(name), name in symmetric)
            for name in system.nodes
        }
        self.changes = {name: self.new_letter(f"d{name}", *system.shape(name)) for name in system.unknowns}
        self.changes |= {name: self.new_letter(f"Δ{name}", *system.shape(name)) for name in system.data}
        self._values: dict[int, Poly] = {}
        self._differentials: dict[int, Poly] = {}
        self._learn()
        self.rows, self.output = [self._change(node) for node in system.residuals], self._change(system.result)

    def fresh(self, wanted: str) -> str:
        """A name that nothing has yet."""
        while wanted in self.taken:
            wanted += "′"
        self.taken.add(wanted)
        return wanted

    def new_letter(self, name: str, rows: Size, columns: Size = ONE) -> int:
        name, size = self.fresh(name), self.algebra.size
        symbol = sympy.Symbol(name) if rows == columns == ONE else sympy.MatrixSymbol(name, size(rows), size(columns))
        return self.algebra.letter(symbol, rows, columns)

    def _symmetric_letters(self) -> set[str]:
        nodes = self.system.statement.nodes
        pairs = [pair for fact in self.system.facts for pair in (fact, fact[::-1])]
        return {nodes[a][1] for a, b in pairs if nodes[a][0] == "symbol" and nodes[b] == ("transpose", a)}

    def _learn(self) -> None:
        """A datum that stands alone, as b does in r + Ax = b, is replaced first: the rest then tends to cancel."""
        system = self.system
        zeros = [self._value(node) for node in system.residuals]
        for left, right in system.facts:
            zero = self._value(left) - self._value(right)
            if self._is_fixed(left) and self._is_fixed(right):
                self.assumed.learn(self.assumed.applied(zero))
            else:
                zeros.append(zero)
        alone = [(self.letters[name],) for name in system.inputs]
        for choose, rules in self._solved.items():
            for zero in zeros:
                rules.learn(Rules(self.assumed, rules).applied(zero), alone, choose)

    def _is_fixed(self, node: int) -> bool:
        return self.system.graph.letters(node).isdisjoint(self.system.unknowns)

    def simplified(self, poly: Poly, at_solution: bool = True) -> Poly:
        choices = [self.assumed, Rules(self.assumed, self._of_inverses)]
        for rules in self._solved.values() if at_solution and not self.plain else ():
            choices += [Rules(self.assumed, rules), Rules(self.assumed, rules, self._of_inverses)]
        return shortest(poly, choices)

    def inverse(self, poly: Poly) -> Poly:
        """Of a square polynomial. Equal ones share a letter."""
        if not poly.terms:
            raise InputError(
                "The Jacobian is singular, or an inverse cannot exist, for all values. Mend the equations."
            )
        if list(poly.terms) == [()]:
            return poly.like([((), 1 / poly.value)])
        if is_negative(poly.terms[max(poly.terms, key=lambda word: (len(word), word))]):
            return self.inverse(poly * -1) * -1
        for known, inverse in self._inverses:
            if poly in (known, known.T):
                return inverse if poly == known else inverse.T
        matrix, algebra = expression(poly), self.algebra
        code = algebra.letter(sympy.Inverse(matrix), poly.rows, poly.columns, symmetric=poly == poly.T)
        inverse, identity = algebra.word((code,)), algebra.word((), poly.rows)
        self._inverses += [(poly, inverse), (inverse, poly)]
        self._of_inverses.learn(poly @ inverse - identity)
        self._of_inverses.learn(inverse @ poly - identity)
        if max(len(poly.terms), *map(len, poly.terms)) > 1:
            self.abbreviations.setdefault(matrix, "inverted")
        return inverse

    def _root(self, square: Any) -> Poly:
        if square not in self._roots:
            root = sympy.sqrt(scalar_expression(self.algebra, square))
            self._roots[square] = letter = self.algebra.word((self.algebra.letter(root, ONE, ONE),))
            self._of_inverses.learn(letter @ letter - self.algebra.scalar(square))
        return self._roots[square]

    def _value(self, index: int) -> Poly:
        if index not in self._values:
            self._values[index] = self._computed(index)
        return self._values[index]

    def _computed(self, index: int) -> Poly:
        statement, algebra = self.system.statement, self.algebra
        op, *args = node = statement.nodes[index]
        parts = [self._value(operand) for operand in operands(node)]
        match op:
            case "symbol":
                return algebra.word((self.letters[args[0]],))
            case "number":
                return algebra.scalar(sympy.Rational(*args))
            case "identity":
                return algebra.word((), args[0])
            case "zero":
                return algebra.poly(*statement.shapes[index])
            case "inverse":
                return self.inverse(parts[0])
            case "sqrt":
                return self._root(parts[0].value)
        return _combined(op, parts)

    def _change(self, index: int) -> Poly:
        if index not in self._differentials:
            self._differentials[index] = self._differentiated(index)
        return self._differentials[index]

    def _differentiated(self, index: int) -> Poly:
        op, *args = self.system.statement.nodes[index]
        if self.system.graph.letters(index).isdisjoint(self.changes):
            return self.algebra.poly(*self.system.statement.shapes[index])
        match op:
            case "symbol":
                return self.algebra.word((self.changes[args[0]],))
            case "add" | "transpose":
                return _combined(op, list(map(self._change, args)))
            case "inverse":
                return self._value(index) @ self._change(args[0]) @ self._value(index) * -1
            case "sqrt":
                return self._change(args[0]) * (1 / (2 * self._value(index).value))
        values = list(map(self._value, args))
        return reduce(
            add, (_combined(op, [*values[:i], self._change(a), *values[i + 1 :]]) for i, a in enumerate(args))
        )


def _combined(op: str, parts: list[Poly]) -> Poly:
    if op == "transpose":
        return parts[0].T
    if op == "scale":
        return parts[1] * parts[0].value
    return reduce(add if op == "add" else Poly.__matmul__, parts)
