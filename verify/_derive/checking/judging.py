"""The truth about a drawn case of a theory, and the accuracy that can be asked for there.

A *quantity* is the output, its gradient, or one of the three condition numbers. Its *yardstick* is the cond for which a
relative error of 30·u·cond passes, where u is the unit roundoff. True values come from the reference alone. The
derived formulas enter only the yardstick, by the matrices that they invert, so that a function passes if it is as
stable as they are.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import arb, arb_mat
from scipy import linalg

from eils._support.arrays import Array
from eils._support.errors import InputError

from ..._checking.tolerance import ROUNDOFFS, THRESHOLD, Tolerance
from ..._reference.entries import exact_value
from ..._reference.matrices import from_flint, positive_definite, precision, rationals, to_flint
from ..._terms.exact_algebra import commutation
from ..._terms.printing import Printer
from ..._terms.statement import ONE, size_value
from ..forms import Forms
from ..graph import Graph
from ..numerics.values import in_natural_shape
from ..reference.arguments import check_sign, read_request, shape_at
from ..reference.chain_rule import NodeBalls
from ..reference.roots import largest_middle
from ..reference.structure import StructureArgument
from ..reference.truth import Truth, truth_of
from ..system import System
from .problems import TheoryCase
from .starting import LetterValues, doubles_near, solution_in_doubles

_ROUNDOFF = ROUNDOFFS["double"]
_ROUNDING = THRESHOLD * _ROUNDOFF  # The relative error that rounding explains in a value.
_BITS = 192  # What is computed here is then right to a double's digits, up to any condition that can be judged.


class _FormulaBalls(NodeBalls):
    """The values of nodes, with the two operations that derived formulas have and equations do not."""

    def _evaluated(self, node: int) -> arb_mat:
        match self._graph.statement.nodes[node]:
            case ("kron", first, *others):
                product = from_flint(self[first])
                for factor in others:
                    product = np.kron(product, from_flint(self[factor]))
                return to_flint(arb_mat, product)
            case ("commutation", rows, columns):
                return to_flint(arb_mat, commutation(size_value(rows, self._sizes), size_value(columns, self._sizes)))
        return super()._evaluated(node)


class InvertedMatrices:
    """All but the scalars among what a theory inverts: its pivots, and what its equations and its output invert."""

    def __init__(self, system: System, forms: Forms) -> None:
        sides = [side for equation in system.equations for side in equation]
        self._graph = Graph.of([*forms.inverted, system.output, *(side for side in sides if side != 0)])
        statement = self._graph.statement
        self._nodes = [statement.operand(node) for node in statement.having("inverse") if not statement.is_scalar(node)]

    def condition(self, sizes: dict[str, int], letters: dict[str, arb_mat]) -> float:
        """The product of their conditions, since each solve can multiply a relative error by that of its matrix."""
        balls = _FormulaBalls(self._graph, sizes, letters)
        try:
            with precision(_BITS):
                return math.prod(_condition(balls[node]) for node in self._nodes)
        except ZeroDivisionError:  # One of them holds the inverse of another that is singular.
            return math.inf


def _condition(balls: arb_mat) -> float:
    """The condition of a square matrix in the 2-norm, as doubles give it. It is infinite beyond their range."""
    matrix = doubles_near(balls)
    return float(np.linalg.cond(matrix)) if np.isfinite(matrix).all() else math.inf


class JudgedCase:
    """The truth about a case. Making one raises `EILSError` if the case lies outside the theory.

    That is where the Jacobian is singular, an assumption fails, or a datum lacks its structure.

    Attributes
    ----------
    sizes, output_shape
        The number that each size is, and the rows and columns of the output.
    solution
        The unknowns, as doubles.
    values
        The data and the constants, with the solution as the starting values if the equations are not linear.
    """

    def __init__(
        self,
        system: System,
        inverted: InvertedMatrices,
        case: TheoryCase,
        digits: int,
        structure: StructureArgument = None,
    ) -> None:
        if case.refusal is not None:
            raise InputError(case.refusal)
        request = read_request(system, case.values, digits, L=case.L, zeros=case.zeros, structure=structure)
        self._system = system
        self._inverted = inverted
        self._request = request
        self._is_linear = system.is_linear_in(system.unknowns)
        self._free = truth_of(replace(request, parameters={}))  # For changes without any structure.
        self._check_assumptions()

        self.sizes = request.sizes
        self.output_shape = shape_at(system.output_shape, request.sizes)
        self.solution = solution_in_doubles(system, self._free.root.unknowns)
        self.values: LetterValues = {
            name: in_natural_shape(system.shape(name), request.letters[name]) for name in system.inputs
        }
        if not self._is_linear:
            self.values |= self.solution

    def _check_assumptions(self) -> None:
        """Refuse the case if an entry of an assumption is off by more than rounding the letters explains."""
        system = self._system
        letters = {}
        with precision(_BITS):
            for name, value in self._free.root.balls.letters.items():
                entries = from_flint(value)
                # A computed unknown errs relative to its largest entry, and a given value entry by entry.
                scales = largest_middle(entries.flat) if name in system.unknowns else abs(entries)
                letters[name] = to_flint(arb_mat, entries + scales * arb(0, _ROUNDING))
            balls = NodeBalls(system.graph, self._request.sizes, letters)
            for left, right in system.facts:
                try:
                    holds = balls[left].overlaps(balls[right])
                except ZeroDivisionError:
                    holds = False
                if not holds:
                    equation = " = ".join(map(Printer(system.statement).show, (left, right)))
                    raise InputError(f"The formulas assume {equation}, which the values do not meet.")

        for name in system.unknowns:
            check_sign(system, name, exact_value(letters[name][0, 0]))
        for name in system.definite:
            value = rationals(doubles_near(letters[name]))
            if not positive_definite(value + value.T):
                raise InputError(f"{name} is declared positive definite, but its value is not.")

    def check_inverses(self, tolerance: Tolerance) -> None:
        """Refuse the case if what the formulas invert is so near to singular that any result would pass."""
        if not can_judge(self._inverted_cond, tolerance):
            raise InputError(
                "A matrix that the formulas invert is singular or nearly so, although the Jacobian is regular. "
                'See "invertible" in the printed theory, and state the equations so that those matrices are regular.'
            )

    # True values

    @cached_property
    def _structured(self) -> Truth:
        """The truth for changes that keep the structures."""
        return truth_of(self._request) if self._request.parameters else self._free

    @property
    def output(self) -> list[arb]:
        """The vec of the true output."""
        return self._free.output

    def number(self, kind: str) -> arb:
        """The true condition number of that kind."""
        return self._structured.numbers[kind]

    def gradient(self, y: Array) -> Array:
        """The true gradient of ⟨y, output⟩, rounded to doubles, as the vecs of the data above each other.

        y has the shape of the output, and the case has no L.
        """
        with precision(_BITS):
            row = arb_mat([y.ravel("F").tolist()]) * self._free.derivative
        return doubles_near(row).ravel()

    def along_structures(self, gradient: Array) -> Array:
        """The orthogonal projection of such a gradient on the changes that keep the structures."""
        parts = []
        start = 0
        for name in self._system.data:
            end = start + self._request.letters[name].size
            part = gradient[start:end]
            if name in self._request.parameters:
                Q, _ = linalg.qr(self._request.parameters[name].Phi.dense.astype(float), mode="economic")
                part = Q @ (Q.T @ part)
            parts.append(part)
            start = end
        return np.concatenate(parts)

    # Yardsticks. Each is infinite where a relative error has no meaning.

    @cached_property
    def _inverted_cond(self) -> float:
        """The product of the conditions of the matrices that the formulas invert. No yardstick is below it."""
        return self._inverted.condition(self.sizes, dict(self._free.root.balls.letters))

    @cached_property
    def _solving_cond(self) -> float:
        """By how much solving the equations, or the differentiated ones, can magnify a relative error."""
        root = self._free.root
        cond = max(_condition(root.jacobian), self._inverted_cond)
        has_matrix_unknown = any(ONE not in self._system.shape(name) for name in self._system.unknowns)
        if has_matrix_unknown and not self._is_linear and cond < math.inf:
            return max(cond, self._limiting_error())
        return cond

    def _limiting_error(self) -> float:
        """The relative error that rounding the residual leaves in Newton's method, in units of u.

        Where the factors of a product such as X G X cancel, that is far more than the condition of the Jacobian.
        """
        system = self._system
        root = self._free.root
        with precision(_BITS):
            rounded = {name: value * arb(1, _ROUNDOFF) for name, value in root.balls.letters.items()}
            balls = NodeBalls(system.graph, self.sizes, rounded)
            try:
                radii = [float(entry.rad()) for node in system.residuals for entry in balls[node].entries()]
            except ZeroDivisionError:
                return math.inf
        solution_norm = math.hypot(*(np.linalg.norm(value) for value in self.solution.values()))
        divisor = float(_ROUNDOFF * linalg.svdvals(doubles_near(root.jacobian))[-1] * solution_norm)
        return math.hypot(*radii) / divisor if divisor else math.inf

    def _cond_of_projected(self, entry_by_entry: bool) -> float:
        """The yardstick of Lᵀ·output, relative to its largest entry or else to its smallest.

        A solve errs relative to the whole output, whatever L selects.
        """
        projected = abs(np.array(self._free.projected, float))
        measure = float(projected.min() if entry_by_entry else projected.max())
        if measure == 0 or not all(0 < float(number) < math.inf for number in self._free.numbers.values()):
            return math.inf
        L_norm = float(abs(self._request.L).sum(axis=0).max())
        solving_error = self._solving_cond * L_norm * float(largest_middle(self.output))
        data_error = float(self._free.numbers["normwise"]) * float(projected.max())
        return max(solving_error, data_error) / measure

    def _cond_of_derivative(self, entry_by_entry: bool) -> float:
        """The same for what holds the derivative. A Jacobian that moves with the solution suffers its error again."""
        cond = self._cond_of_projected(entry_by_entry)
        return cond if self._is_linear else cond * cond

    def output_cond(self) -> float:
        """The yardstick of the output."""
        return self._cond_of_projected(entry_by_entry=False)

    def number_cond(self, kind: str) -> float:
        """The yardstick of a condition number. A structure cancels terms of the derivative, but not their errors."""
        number = float(self.number(kind))
        if number == 0:
            return math.inf
        cancellation = max(1.0, float(self._free.numbers[kind]) / number)
        return self._cond_of_derivative(entry_by_entry=kind == "componentwise") * cancellation

    def gradient_cond(self, y: Array) -> float:
        """The yardstick of the gradient Kᵀy along the structures. Its error is relative to ‖K‖₂‖y‖."""
        K = doubles_near(self._free.derivative)
        if not np.isfinite(K).all():
            return math.inf
        length = float(linalg.norm(self.along_structures(self.gradient(y))))
        if length == 0:
            return math.inf
        cancellation = float(linalg.norm(K, 2) * linalg.norm(y.ravel())) / length
        return self._cond_of_derivative(entry_by_entry=False) * cancellation


def can_judge(cond: float, tolerance: Tolerance) -> bool:
    """Whether a wrong result would fail against this yardstick, which may be infinite."""
    return cond < math.inf and tolerance.can_judge(cond)
