"""The condition numbers in double precision, from the formulas that were proved.

Everything is computed three times: once plainly, and twice with larger rounding errors in the data and in every
operation. How far the results differ estimates the error, whatever its cause: a badly conditioned pivot, terms that
cancel, or a solution that is not well determined. It is an estimate, not a bound.
"""

import math
from typing import Any

import numpy as np
from scipy import linalg

from eils._support.arrays import Array
from eils._support.errors import AccuracyWarning, EILSError, InputError, LimitError, ZeroEntryWarning

from .._checking.tolerance import THRESHOLD
from .._terms.printing import Printer
from .._terms.statement import size_value
from .doubles import ROUNDOFF, Doubles
from .evaluation import Evaluation, Program
from .values import Values, check_sign

PROMISED_ERROR = 1e-6  # More than a condition number is used for, and met up to a pivot's condition of about 1e7.
MOST_STEPS = 100  # Newton's method needs about ten from a fair start, and gains a bit a step from a bad one.


def _largest(arrays: Any) -> float:
    return max(float(np.abs(array).max()) for array in arrays)


class Run(Evaluation):
    """One evaluation, which is shaken if it has a seed."""

    def __init__(self, program: Program, values: Values, seed: int | None = None) -> None:
        self._given, self.doubles = values, Doubles(values.sizes, seed)
        super().__init__(program, self.doubles)
        self.letters = values.arrays | {
            name: self.doubles.rounded(values.arrays[name]) for name in program.system.inputs
        }
        self.letters |= {weight.name: np.ones((1, 1)) for weight in program.system.weights.values()}

    def step(self) -> float:
        """Take one of Newton's steps, and say how long it was. A tiny one is no sign of underflow."""
        tiny, changes = self.doubles.tiny, self.newton_changes()
        for name, change in changes.items():
            self.assign(name, self.letters[name] + change)
        self.doubles.tiny = tiny
        return _largest(changes.values())

    def solve(self) -> None:
        """Until the steps are rounding errors, or stop shrinking. For linear equations that is refinement."""
        last, linear = math.inf, self.program.linear
        for count in range(MOST_STEPS):
            try:
                step = self.step()
            except LimitError:
                if linear or not count:
                    raise
                break
            size = _largest(self.letters[name] for name in self.program.system.unknowns)
            stalled = last / 2 <= step if linear else last <= step <= PROMISED_ERROR * size
            if (stalled or step <= ROUNDOFF * size) and (linear or self._only_rounding_is_left(2 * count)):
                return
            last = step
        raise InputError(
            f"Newton's method does not converge in {MOST_STEPS} steps. Give starting values nearer to a solution, and "
            "check that there is one, at which the Jacobian is not singular."
        )

    def _only_rounding_is_left(self, seed: int) -> bool:
        """Whether no entry would still move, however small it is beside the others.

        A step that is rounding error changes when the run is shaken, and a true step does not.
        """
        tiny, changes, others = self.doubles.tiny, self.newton_changes(), []
        self.doubles.tiny = tiny
        for run in (Run(self.program, self._given, seed + i) for i in (1, 2)):
            for name in changes:
                run.assign(name, self.letters[name])
            try:
                others.append(run.newton_changes())
            except EILSError:  # So close to singular, the estimate of the error says that no digit is sure.
                return True
        for name, change in changes.items():
            noise = np.max([abs(other[name] - change) for other in others], 0) + ROUNDOFF * abs(self.letters[name])
            if (abs(change) > THRESHOLD * noise).any():
                return False
        return True

    def projected(self, L: Array) -> Array:
        return self.times(self.program.graph[self.program.system.output], L, True).ravel()

    def norm(self, L: Array) -> float:
        """The 2-norm of Lᵀ times the Kronecker form, from the Gram form."""
        gram = self.between(L, self.program.graph[self.program.forms.gram], L)
        return math.sqrt(max(np.linalg.eigvalsh(gram / 2 + gram.T / 2)[-1], 0))

    def sums(self, L: Array, sizes: dict[str, Array]) -> Array:
        """For each entry of Lᵀ·output, Σ |gradient|·size over the data. Each gradient is a product of thin factors."""
        graph, sums, carried = self.program.graph, np.zeros(L.shape[1]), dict[Any, Array]()
        for datum, pieces in self.program.forms.pieces.items():
            for U in (piece.U for piece in pieces if piece.U not in carried):
                carried[U] = self.times(graph[U], L, True)
            columns = [(-1 if piece.negative else 1) * self.value(graph[piece.v])[:, 0] for piece in pieces]
            gradient, weights = np.empty(sizes[datum].shape), sizes[datum].ravel()
            for i in range(len(sums)) if pieces else ():
                pairs = [
                    (v, carried[piece.U][:, i]) if piece.transposed else (carried[piece.U][:, i], v)
                    for piece, v in zip(pieces, columns, strict=True)
                ]
                left, right = (np.array(side) for side in zip(*pairs, strict=True))
                sums[i] += np.abs(np.matmul(left.T, right, out=gradient), out=gradient).ravel() @ weights
        return self.doubles.rounded(sums)


class Solved:
    """The plain run and the shaken ones at the solution, where all that the proofs assume has been checked.

    ``shaken`` is empty if a slightly different problem could not be solved.
    """

    def __init__(self, program: Program, values: Values) -> None:
        self.program, self.values, self.plain = program, values, Run(program, values)
        self.shaken = [Run(program, values, seed) for seed in (1, 2)]
        system, letters = program.system, program.graph.letters
        fixed = [fact for fact in program.facts if (letters(fact[0]) | letters(fact[1])).isdisjoint(system.unknowns)]
        self._check(fixed)
        for name in system.definite:
            if name in system.inputs and linalg.lapack.dpotrf(values.arrays[name])[1]:
                raise InputError(f"{name} is declared positive definite, but its value is not. Change one of them.")
        self.plain.solve()
        for node in program.statement.having("inverse"):
            if letters(node) <= values.arrays.keys():
                self.plain.factors(node)
        for name in system.unknowns:
            check_sign(system, name, self.plain.letters[name])
        try:
            for run in self.shaken:
                for name in system.unknowns:
                    run.assign(name, self.plain.letters[name])
                run.step(), run.step()
        except EILSError:
            self.shaken = []
        self._check([fact for fact in program.facts if fact not in fixed])

    def _check(self, facts: list[tuple[int, int]]) -> None:
        """On two random columns, the sides may differ by what rounding explains."""
        statement = self.program.statement
        for fact in facts:
            columns = size_value(statement.shapes[fact[0]][1], self.values.sizes)
            probe = np.random.default_rng(0).standard_normal((columns, 2))
            sides, *others = ([run.times(side, probe) for side in fact] for run in (self.plain, *self.shaken))
            noise = [shaken - side for other in others for shaken, side in zip(other, sides, strict=True)]
            if _largest([sides[0] - sides[1]]) > THRESHOLD * _largest([*noise, ROUNDOFF * np.hstack(sides)]):
                shown = " = ".join(map(Printer(statement).show, fact))
                raise InputError(f"The formulas assume {shown}, which the values do not meet. Change one of them.")


class _Number:
    """One kind of number on any run. Which entries count as zero is decided once, for all runs."""

    def __init__(self, solved: Solved, kind: str, L: Array, zeros: str) -> None:
        self._kind, self._L = kind, L
        data = {name: solved.values.arrays[name] for name in solved.program.system.data}
        self._data_norm = math.hypot(*(linalg.norm(array.ravel("K")) for array in data.values())) or 1.0
        stand_in = float(zeros == "perturb")
        self._sizes = {name: np.ascontiguousarray(np.where(X == 0, stand_in, np.abs(X))) for name, X in data.items()}
        entries = solved.plain.projected(L)
        noise = np.max([np.abs(run.projected(L) - entries) for run in (solved.plain, *solved.shaken)], 0)
        zero = np.abs(entries) <= THRESHOLD * noise
        self.zero = zero if kind == "componentwise" or zero.all() else np.zeros_like(zero)

    def __call__(self, run: Run) -> float:
        sizes = np.where(self.zero, 0, np.abs(run.projected(self._L)))
        if self._kind == "normwise":
            return float(run.norm(self._L) * (self._data_norm / (linalg.norm(sizes, check_finite=False) or 1)))
        sums = run.sums(self._L, self._sizes)
        return float((sums / (sizes.max() or 1 if self._kind == "mixed" else np.where(self.zero, 1, sizes))).max())


def _estimated_error(solved: Solved, number: _Number, value: float) -> float:
    try:
        differences = [abs(number(run) - value) for run in solved.shaken]
    except (EILSError, np.linalg.LinAlgError):
        return math.inf
    if not differences or not math.isfinite(sum(differences)):
        return math.inf
    return THRESHOLD * max(differences) / value if value else math.inf if any(differences) else 0.0


def condition_number(program: Program, values: Values, kind: str, L: Array, zeros: str) -> tuple[float, list[Warning]]:
    """The number, and what is in doubt about it."""
    with np.errstate(all="ignore"):
        solved = Solved(program, values)
        solved.plain.doubles.rounded(L)
        number = _Number(solved, kind, L, zeros)
        value = solved.plain.doubles.rounded(np.array([[number(solved.plain)]])).item()
        error = _estimated_error(solved, number, value)
    doubts: list[Warning] = []
    if number.zero.any():
        entries = np.flatnonzero(number.zero).tolist()
        message = f"{len(entries)} of the entries of Lᵀ·output are zero to working precision, first entry {entries[0]}."
        doubts.append(ZeroEntryWarning(f"{message} Their errors are taken as absolute ones.", entries))
    if error > PROMISED_ERROR:
        size = f"by {error:.0e} of its value" if error < 1 else "in every digit"
        doubts.append(AccuracyWarning(f"The {kind} number may be wrong {size}, by rounding. Use theory.reference."))
    if solved.plain.doubles.tiny:
        doubts.append(AccuracyWarning("Values in the formulas are near underflow. Change the units of the data."))
    return value, doubts
