"""The condition numbers in high precision, from the equations alone.

It sees no derived formula. Newton's method solves the equations; their explicit Jacobians, by the unknowns and by
every entry of the data, come from the chain rule on numbers, taken backwards through each expression. Balls serve to
tell that the Jacobian is regular. The results are their middles, and the precision rises until two runs agree.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import mpmath
import numpy as np
from flint import arb, arb_mat, fmpq

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError

from .._reference.matrices import frobenius, precision, rationals, spectral_norm, to_flint
from .._terms.statement import size_value
from .system import System

MOST_UNKNOWNS = 500  # One solve then takes about a minute.
MOST_WORK = 250_000_000  # entries of a Jacobian, times the digits
MOST_STEPS = 100  # of Newton's method; it needs about ten from a fair start

_GUARD_BITS = 64
_BITS_FOR_ZERO = 2048  # What stays below 2^(−¾ of this), or 1e-462, far past the doubles, is taken for zero.
_MOST_RUNS = 7


@dataclass(frozen=True)
class TheoryReference:
    """What `Theory.reference` returns. ``output`` is an mpmath column, or an ``mpf`` for a scalar, as the rest is.

    The values hold all their digits whatever ``mpmath.mp.dps`` is; raise that to compute with them or print them.
    """

    output: Any
    normwise: Any
    mixed: Any
    componentwise: Any


class Truth(NamedTuple):
    """Exact binary numbers. ``numbers`` are the normwise, the mixed and the componentwise one."""

    output: list[Any]
    projected: list[Any]
    numbers: list[Any]
    unknowns: dict[str, Any]
    jacobian: Any

    @property
    def results(self) -> list[Any]:
        return [*self.output, *self.projected, *self.numbers]


class _Point:
    """The value of every node for these values of the letters, and gradients there."""

    def __init__(self, system: System, sizes: dict[str, int], letters: dict[str, Any]) -> None:
        self._system, self._sizes, self._letters = system, sizes, letters
        self._values: dict[int, Any] = {}
        self._tails: dict[int, list[Any]] = {}  # of a product: its last factor, its last two, and so on
        self._flipped: dict[int, Any] = {}

    def shape(self, node: int) -> tuple[int, int]:
        rows, columns = self._system.statement.shapes[node]
        return size_value(rows, self._sizes), size_value(columns, self._sizes)

    def __getitem__(self, node: int) -> Any:
        if node not in self._values:
            self._values[node] = self._value(node)
        return self._values[node]

    def _value(self, node: int) -> Any:
        op, *args = self._system.statement.nodes[node]
        match op:
            case "symbol":
                return self._letters[args[0]]
            case "number":
                return arb_mat([[fmpq(*map(int, args))]])
            case "identity" | "zero":
                return arb_mat(*self.shape(node)) + (op == "identity")
            case "add":
                return sum((self[term] for term in args[1:]), self[args[0]])
            case "scale":
                return self[args[1]] * self[args[0]][0, 0]
            case "transpose":
                return self[args[0]].transpose()
            case "inverse":
                return self[args[0]].inv()
            case "sqrt" if self[args[0]][0, 0] < 0:
                raise InputError("A square root of a negative number arises. Check the values and any starting values.")
            case "sqrt":
                return arb_mat([[self[args[0]][0, 0].nonnegative_part().sqrt()]])
        self._tails[node] = list(accumulate((self[factor] for factor in args[::-1]), lambda tail, X: X * tail))
        return self._tails[node][-1]

    def _transposed(self, value: Any) -> Any:
        if id(value) not in self._flipped:  # The value itself is kept, so its id stays its own.
            self._flipped[id(value)] = value.transpose()
        return self._flipped[id(value)]

    def _back(self, node: int, gradient: Any, operand: int) -> Any:
        """The gradient by one operand, given by its place, from that by the node."""
        (op, *args), value = self._system.statement.nodes[node], self[node]
        match op:
            case "add":
                return gradient
            case "transpose":
                return gradient.transpose()
            case "scale" if operand:
                return gradient * self[args[0]][0, 0]
            case "scale":
                return arb_mat([[(self._transposed(self[args[1]]) * gradient).trace()]])
            case "inverse":
                return -self._transposed(value) * gradient * self._transposed(value)
            case "sqrt":
                return (2 * value).inv() * gradient
        for factor in args[:operand]:
            gradient = self._transposed(self[factor]) * gradient
        return gradient if operand == len(args) - 1 else gradient * self._transposed(self._tails[node][-operand - 2])

    def gradient(self, seeds: list[tuple[int, Any]], names: list[str]) -> list[Any]:
        """Of Σ seedᵀ·node, by every entry of those letters, each row by row."""
        system, waiting = self._system, dict[int, Any]()

        def reaches(node: int) -> bool:
            return not system.graph.letters(node).isdisjoint(names)

        def add(node: int, gradient: Any) -> None:
            waiting[node] = waiting[node] + gradient if node in waiting else gradient

        for node, seed in seeds:
            add(node, seed)
        for node in range(max(waiting), -1, -1):
            op, *args = system.statement.nodes[node]
            if node in waiting and op != "symbol" and reaches(node):
                for place, operand in enumerate(args):
                    if reaches(operand):
                        add(operand, self._back(node, waiting[node], place))
        nodes = [system.nodes[name] for name in names]
        return [entry for node in nodes for entry in waiting.get(node, arb_mat(*self.shape(node))).entries()]

    def jacobian(self) -> Any:
        rows = []
        for node in self._system.residuals:
            for index in range(self.shape(node)[0]):
                unit = arb_mat(*self.shape(node))
                unit[index, 0] = 1
                rows.append(self.gradient([(node, unit)], self._system.unknowns))
        return arb_mat(rows)

    def split(self, entries: list[Any], nodes: list[int]) -> list[Any]:
        """A column for each of the nodes."""
        heights = [self.shape(node)[0] for node in nodes]
        return [
            arb_mat(rows, 1, entries[end - rows : end]) for rows, end in zip(heights, accumulate(heights), strict=True)
        ]


def _largest(entries: Any) -> Any:
    return max(abs(entry.mid()) for entry in entries)


class _Problem:
    def __init__(self, system: System, sizes: dict[str, int], arrays: dict[str, Array], L: Array, zeros: str) -> None:
        self._system, self._sizes, self._zeros = system, sizes, zeros
        self._exact, self._L = {name: rationals(array) for name, array in arrays.items()}, rationals(L)
        given = [self._L, *(self._exact[name] for name in system.inputs)]
        entries = [entry for array in given for entry in array.flat if entry]
        self.spread = max((abs(entry.p.bit_length() - entry.q.bit_length()) for entry in entries), default=0)

    def _solved(self, start: dict[str, Any], bits: int) -> tuple[dict[str, Any], Any]:
        """All letters at the solution, and the Jacobian there. A last step of half the bits gives all of them."""
        system, letters = self._system, {name: to_flint(arb_mat, array) for name, array in self._exact.items()}
        first = _largest(entry for name in system.unknowns for entry in letters[name].entries())
        letters |= start
        for _ in range(MOST_STEPS):
            point = _Point(system, self._sizes, letters)
            jacobian, residual = (
                point.jacobian(),
                [entry for node in system.residuals for entry in point[node].entries()],
            )
            step = jacobian.solve(arb_mat(len(residual), 1, residual)).entries()
            changes = point.split(step, [system.nodes[name] for name in system.unknowns])
            moved = {
                name: (letters[name] - change).mid() for name, change in zip(system.unknowns, changes, strict=True)
            }
            letters = letters | moved
            if system.is_linear_in(system.unknowns):
                return letters, jacobian
            small = max(first, _largest(entry for one in moved.values() for entry in one.entries())) / 2 ** (bits // 2)
            if all(abs(entry.mid()) <= max(small.mid(), 2 * entry.rad()) for entry in step):
                return letters, _Point(system, self._sizes, letters).jacobian()
        raise InputError(
            f"Newton's method has not converged after {MOST_STEPS} steps in high precision. Either the starting values "
            "are too far from a solution, or there is none, or the Jacobian is singular at it. Check all three."
        )

    def _derivative(self, point: _Point, jacobian: Any, columns: list[Any]) -> list[list[Any]]:
        """The rows of Lᵀ times the Jacobian of the output by the data, by the implicit function theorem."""
        system = self._system
        by_unknowns = arb_mat([point.gradient([(system.result, column)], system.unknowns) for column in columns])
        multipliers = jacobian.transpose().solve(-by_unknowns.transpose()).mid().transpose().tolist()
        return [
            point.gradient(
                [(system.result, column), *zip(system.residuals, point.split(row, system.residuals), strict=True)],
                system.data,
            )
            for column, row in zip(columns, multipliers, strict=True)
        ]

    def truth(self, start: dict[str, Any], bits: int, noise: Any) -> Truth:
        """Results of at most ``noise`` become zero."""

        def cleaned(entries: Any) -> list[Any]:
            return [arb(0) if abs(entry.mid()) <= noise else entry.mid() for entry in entries]

        system, (letters, jacobian) = self._system, self._solved(start, bits)
        point, L = _Point(system, self._sizes, letters), to_flint(arb_mat, self._L)
        output = point[system.result]
        projected = cleaned((L.transpose() * output).entries())
        rows = self._derivative(point, jacobian, [arb_mat(L.nrows(), 1, row) for row in L.transpose().tolist()])
        data = [entry for name in system.data for entry in self._exact[name].flat]
        sizes = arb_mat(len(data), 1, [abs(entry) or int(self._zeros == "perturb") for entry in data])
        sums = (arb_mat([[abs(entry.mid()) for entry in row] for row in rows]) * sizes).entries()
        derivative = arb_mat(rows).mid()
        norm = spectral_norm((derivative * derivative.transpose()).mid(), bits // 2).mid().sqrt()
        data_norm = frobenius(map(arb, data)) if any(data) else 1
        vanishes = all(entry == 0 for entry in projected)
        numbers = [
            norm * data_norm / (1 if vanishes else frobenius(projected)),
            _largest(sums) / (1 if vanishes else _largest(projected)),
            _largest(total / (1 if entry == 0 else entry) for total, entry in zip(sums, projected, strict=True)),
        ]
        unknowns = {name: letters[name] for name in system.unknowns}
        return Truth(cleaned(output.entries()), projected, cleaned(numbers), unknowns, jacobian)


def check_size(system: System, sizes: dict[str, int], columns: int, digits: int) -> None:
    def entries(names: list[str]) -> int:
        return sum(int(np.prod([size_value(size, sizes) for size in system.shape(name)])) for name in names)

    count = entries(system.unknowns)
    if count > MOST_UNKNOWNS or (count**2 + columns * entries(system.data)) * max(digits, 50) > MOST_WORK:
        raise LimitError(
            f"The reference is limited to {MOST_UNKNOWNS} entries of the unknowns, and to {MOST_WORK:,} for the "
            "entries of the Jacobians times the digits. Use a smaller problem, fewer digits, or theory.cond."
        )


def truth_of(
    system: System, sizes: dict[str, int], arrays: dict[str, Array], L: Array, zeros: str, digits: int
) -> Truth:
    """Values that lie far apart cost bits, since both runs could lose the same small term."""
    check_size(system, sizes, L.shape[1], digits)
    problem, wanted = _Problem(system, sizes, arrays, L, zeros), 10 * digits // 3 + 1
    bits = wanted + _GUARD_BITS + 2 * problem.spread
    for_zero = max(_BITS_FOR_ZERO, 2 * bits) + 8 * problem.spread
    last: Truth | None = None
    for _ in range(_MOST_RUNS):
        with precision(bits):
            try:
                noise = arb(2) ** (-3 * bits // 4) if bits >= for_zero else arb(0)
                truth = problem.truth(last.unknowns if last else {}, bits, noise)
            except ZeroDivisionError:
                if bits >= for_zero:
                    raise InputError(
                        "The Jacobian of the equations is singular at these values, or an inverse or a root in them "
                        "has no derivative. Check the values and any starting values."
                    ) from None
                bits = min(4 * bits, for_zero)
                continue
            pairs = list(zip(last.results, truth.results, strict=True)) if last else []
            settled = bool(pairs) and all(abs(old - new) * 2**wanted <= abs(new) for old, new in pairs)
        if settled and (bits >= for_zero or not any(entry == 0 for entry in truth.results)):
            return truth
        bits, last = max(for_zero, bits * 5 // 4) if last and bits < for_zero else bits * 3 // 2, truth
    raise LimitError(
        "The digits do not settle as the precision rises. The Jacobian is probably singular at the solution."
    )


def _mpf(value: Any) -> Any:
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*map(int, value.man_exp())))


def public(truth: Truth, scalar: bool) -> TheoryReference:
    output = list(map(_mpf, truth.output))
    return TheoryReference(output[0] if scalar else mpmath.matrix(output), *map(_mpf, truth.numbers))
