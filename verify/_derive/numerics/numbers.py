"""The solution, gradients and condition numbers of a theory, from the formulas that were proved.

Each is written once for every arithmetic, and climbs the ladder of `routes`. A matrix counts as its *vec*, which has
its columns above each other. The *noise* in a value is an estimate of its error, as `newton` explains.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from eils._support.arrays import Array
from eils._support.errors import AccuracyWarning, LimitError, ZeroEntryWarning

from ..._terms.statement import NodeShape
from .arithmetic import check_entries
from .evaluation import GradientTerm
from .fallback import Programs
from .newton import NumericRun, Solved
from .parameters import Parametrization
from .prelude import PROBES, PROMISED_ERROR, batches, factor_stack, noise_in
from .routes import Answer, Result, best_answer
from .values import Values, in_natural_shape

NamedArrays: TypeAlias = dict[str, float | Array]
"""Arrays by their names, each in its natural shape: a float, a flat column, or a matrix."""

_SMALLEST_ACCURATE = 10 * math.ulp(0.0) / PROMISED_ERROR  # Below it, doubles lie too far apart.


def _scale_and_doubles(array: Array) -> tuple[float, Array]:
    """The largest magnitude of an array in its own arithmetic (1 if that is 0), and the array divided by it."""
    scale = np.abs(array).max() or 1
    return scale, (array / scale).astype(float)


def _norm(array: Array) -> float:
    """The Frobenius norm, as a number of the array's arithmetic. No square in it can overflow."""
    scale, doubles = _scale_and_doubles(array)
    return scale * float(np.linalg.norm(doubles))


def _relative(noise: float, size: float) -> float:
    """An error relative to a size. It is 0 without noise, and infinite where no digit can be told."""
    if noise == 0:
        return 0.0
    ratio = float(noise / size) if size > 0 else math.inf
    return ratio if ratio >= 0 else math.inf  # That takes care of NaN.


def _as_doubles(array: Array) -> Array:
    """The nearest doubles, unless one of them is infinite."""
    doubles = array.astype(float)
    if not np.isfinite(doubles).all():
        raise LimitError("The result is beyond the range of doubles. Change the units of the data.")
    return doubles


def _underflows(array: Array) -> bool:
    """Whether an array is not zero, but so small that doubles may miss the promised error of its largest entry."""
    return bool(0 < np.abs(array).max() < _SMALLEST_ACCURATE)


def _gradient_rows(run: NumericRun, datum: str, terms: list[GradientTerm[Array]], count: int) -> Iterator[Array]:
    """The rows of LᵀK that belong to a datum, a few at a time. L has ``count`` columns."""
    entries = run.letters[datum].size
    widths = [run.arithmetic.length(term.width) for term in terms]
    for batch in batches(count, entries):
        if not terms:
            yield run.arithmetic.converted(np.zeros((len(batch), entries)))
            continue
        left = factor_stack([term.left for term in terms], widths, batch)
        right = factor_stack([term.right for term in terms], widths, batch)
        # The rows of the transposed gradient, one after the other, are its vec.
        yield run.arithmetic.stacked_products(right, left.transpose(0, 2, 1)).reshape(len(batch), entries)


# Solutions and gradients


def _arrays_answer(
    solved: Solved, noise_is_zero: bool, shapes: dict[str, NodeShape], arrays_of: Callable[[NumericRun], list[Array]]
) -> Answer[NamedArrays]:
    """The answer that consists of the arrays of a run. The error of each counts relative to its largest entry."""
    answer: Answer[NamedArrays] = Answer({}, 0.0)
    in_each_run = [arrays_of(run) for run in (solved.plain, *solved.shaken)]
    for (name, shape), array, *others in zip(shapes.items(), *in_each_run, strict=True):
        noise = noise_in(array, others)
        if noise_is_zero:
            is_zero = np.abs(array) <= noise
            array = np.where(is_zero, 0, array)
            noise = np.where(is_zero, 0, noise)
        answer.result[name] = in_natural_shape(shape, _as_doubles(array))
        answer.error = max(answer.error, _relative(noise.max(), np.abs(array).max()))
        answer.underflows |= _underflows(array)
        answer.has_rough_entries |= bool((noise > PROMISED_ERROR * np.abs(array)).any())
    return answer


def solution(programs: Programs, values: Values) -> Answer[NamedArrays]:
    """The root that Newton's method reaches from the values: each unknown by its name, and the output as "output".

    It never warns, since `doubts` has the warnings. It raises `InputError` if an assumption fails, if the Jacobian is
    singular or if no root is reached, and `LimitError`. An unknown that is itself called "output" gets a prime.
    """
    system = programs.system
    shapes = {"output′" if name == "output" else name: system.shape(name) for name in system.unknowns}
    shapes["output"] = system.output_shape

    def arrays_of(run: NumericRun) -> list[Array]:
        return [*run.unknowns.values(), run.value(run.program.output)]

    question = partial(_arrays_answer, shapes=shapes, arrays_of=arrays_of)
    return best_answer(programs, values, question, differentiates=False)


def gradient(programs: Programs, values: Values, y: Array) -> Answer[NamedArrays]:
    """The gradient of yᵀ vec(output) by each datum, for a column y."""
    system = programs.system

    def arrays_of(run: NumericRun) -> list[Array]:
        terms = run.gradient_terms(run.arithmetic.rounded(run.arithmetic.converted(y)))
        vecs = {datum: next(_gradient_rows(run, datum, terms[datum], 1)) for datum in system.data}
        return [run.arithmetic.rounded(vec).reshape(run.letters[datum].shape, order="F") for datum, vec in vecs.items()]

    shapes = {datum: system.shape(datum) for datum in system.data}
    return best_answer(programs, values, partial(_arrays_answer, shapes=shapes, arrays_of=arrays_of))


# Condition numbers


class _ConditionNumber:
    """The question for one condition number of Lᵀ vec(output)."""

    def __init__(self, kind: str, L: Array, zeros: str, structures: dict[str, Parametrization]) -> None:
        self._kind = kind
        self._L = L
        self._size_of_zero = 1.0 if zeros == "perturb" else 0.0
        self._structures = structures

    def __call__(self, solved: Solved, noise_is_zero: bool) -> Answer[float]:
        arithmetic = solved.plain.arithmetic
        L = arithmetic.rounded(arithmetic.converted(self._L))
        output, output_noise = solved.with_noise(lambda run: run.projected_output(L).ravel())
        sizes = np.abs(output)
        is_zero = sizes <= output_noise
        if self._kind != "componentwise" and not is_zero.all():
            is_zero = np.full(len(sizes), False)
        has_doubtful_zeros = not noise_is_zero and bool((output_noise[is_zero] > 0).any())

        # The number is the largest quotient of a change and a size. Where the size is zero, the change is absolute.
        if self._kind == "normwise":
            changes, change_noise = self._normwise_change(solved, L)
        else:
            changes, change_noise = solved.with_noise(lambda run: self._entrywise_changes(solved.values, run, L))
        if self._kind == "componentwise":
            size_noise = np.where(is_zero, 0, output_noise)
            sizes = np.where(is_zero, 1, sizes)
        elif is_zero.all():
            size_noise = np.zeros(1)
            sizes = np.ones(1)
        else:
            measure = _norm if self._kind == "normwise" else np.max
            size_noise = np.array([measure(output_noise)])
            sizes = np.array([measure(sizes)])

        quotients = arithmetic.rounded(changes / sizes)
        largest = quotients.max()
        # An entry that is far below the largest may have much noise, and still cannot take its place.
        upper_ends = quotients + (change_noise + quotients * size_noise) / sizes
        error = _relative((upper_ends - largest).max(), largest)
        if noise_is_zero and (changes <= change_noise).all():
            largest = error = 0.0
        number = _as_doubles(np.array([largest])).item()
        underflows = _underflows(np.array([largest]))
        return Answer(number, error, np.flatnonzero(is_zero).tolist(), has_doubtful_zeros, underflows=underflows)

    def _rows_by_parameters(self, run: NumericRun, L: Array) -> Iterator[tuple[str, Iterator[Array]]]:
        """Each datum with the rows of LᵀKΦ that belong to it, a few at a time. Φ is I for a datum that is free."""
        for datum, terms in run.gradient_terms(L).items():
            rows = _gradient_rows(run, datum, terms, L.shape[1])
            if datum not in self._structures:
                yield datum, rows
            elif (Phi := self._structures[datum].Phi).nnz:
                yield datum, (run.arithmetic.times_sparse(run.arithmetic.rounded(batch), Phi) for batch in rows)

    def _entrywise_changes(self, values: Values, run: NumericRun, L: Array) -> Array:
        """|LᵀKΦ||t|: the worst change of each entry, if every parameter t changes by its own size."""
        changes = run.arithmetic.converted(np.zeros(L.shape[1]))
        for datum, rows in self._rows_by_parameters(run, L):
            t = self._structures[datum].t if datum in self._structures else values.arrays[datum].ravel("F")
            sizes = run.arithmetic.converted(np.where(t == 0, self._size_of_zero, np.abs(t)))
            changes = changes + np.concatenate([np.abs(batch, out=batch) @ sizes for batch in rows])
        return run.arithmetic.rounded(changes)

    def _gram(self, run: NumericRun, L: Array) -> Array:
        """LᵀKΠKᵀL, where Π = Φ(ΦᵀΦ)⁻¹Φᵀ projects on the changes that the structures allow."""
        if not self._structures:
            return run.projected_gram(L)
        arithmetic = run.arithmetic
        count = L.shape[1]
        gram = arithmetic.converted(np.zeros((count, count)))
        for datum, batches_of_rows in self._rows_by_parameters(run, L):
            structure = self._structures.get(datum)
            check_entries(count, len(structure.t) if structure else run.letters[datum].size)
            rows = arithmetic.rounded(np.concatenate(list(batches_of_rows)))
            if structure is None:
                projected = rows.T
            elif structure.overlaps:
                dense = arithmetic.converted(structure.Phi[np.unique(structure.Phi.indices)].toarray())
                factors = arithmetic.factored(arithmetic.product(dense.T, dense))
                projected = arithmetic.solved(factors, rows.T, transposed=False)
            else:
                entries = arithmetic.rounded(arithmetic.converted(structure.Phi.data))
                projected = rows.T / np.add.reduceat(entries * entries, structure.Phi.indptr[:-1])[:, None]
            gram = arithmetic.added(gram, arithmetic.product(rows, projected))
        return gram

    def _normwise_change(self, solved: Solved, L: Array) -> tuple[Array, Array]:
        """‖LᵀKΠ‖₂ times the norm of the data, and its noise, each as an array of one entry.

        The shaken runs only take a few random combinations Z of the columns of L. An error E in the Gram matrix makes
        the entries of ZᵀEZ about as large as ‖E‖_F.
        """
        arithmetic = solved.plain.arithmetic
        gram = self._gram(solved.plain, L)
        if len(gram) <= PROBES:
            noise = _norm(noise_in(gram, [self._gram(run, L) for run in solved.shaken]))
        else:
            Z = solved.random_matrix(len(gram), PROBES // 2)
            sample = arithmetic.product(Z.T, arithmetic.product(gram, Z))
            thin_L = arithmetic.product(L, Z)
            noise = noise_in(sample, [self._gram(run, thin_L) for run in solved.shaken]).max()

        scale, doubles = _scale_and_doubles(gram)
        square = scale * max(float(np.linalg.eigvalsh(doubles + doubles.T)[-1]) / 2, 0.0)
        data = [solved.plain.letters[datum] for datum in solved.program.system.data]
        data_norm = _norm(np.array([_norm(datum) for datum in data])) or 1
        norm = square**0.5
        return np.array([norm * data_norm]), np.array([((square + noise) ** 0.5 - norm) * data_norm * 2])


def condition_number(
    programs: Programs, values: Values, kind: str, L: Array, zeros: str, structures: dict[str, Parametrization]
) -> Answer[float]:
    """The relative condition number of Lᵀ vec(output), of that kind."""
    formed_entries = L.shape[1] ** 2
    if kind != "normwise" or structures:
        formed_entries = L.shape[1] * sum(values.arrays[datum].size for datum in programs.system.data)
    return best_answer(programs, values, _ConditionNumber(kind, L, zeros, structures), formed_entries=formed_entries)


def doubts(answer: Answer[Result], subject: str) -> list[AccuracyWarning]:
    """The warnings that go with an answer. ``subject`` is what they call it, such as "The gradient"."""
    warnings: list[AccuracyWarning] = []
    if entries := answer.zero_entries:
        message = f"{len(entries)} of the entries of Lᵀ·output are zero to working precision, first entry {entries[0]}."
        warnings.append(ZeroEntryWarning(f"{message} Their errors are taken as absolute ones.", entries))
    if answer.error > PROMISED_ERROR:
        extent = f"by {answer.error:.0e} of its size" if answer.error < 1 else "in every digit"
        warnings.append(
            AccuracyWarning(
                f"{subject} may be wrong {extent}, by rounding, and more digits do not help within the limit of work. "
                "Use a smaller problem, or values that meet the assumptions exactly."
            )
        )
    if answer.underflows:
        message = f"{subject} is in part too small for doubles, and has lost digits or become zero."
        warnings.append(AccuracyWarning(f"{message} Change the units of the data."))
    elif answer.near_end_of_range:
        warnings.append(AccuracyWarning("Values in the formulas are near underflow. Change the units of the data."))
    return warnings
