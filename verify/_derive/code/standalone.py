"""What a generated module does with its formulas: solve, check the assumptions, and estimate the error.

It is `newton` and `numbers` for doubles alone. It needs only numpy, and all below the imports is copied into the
generated module as it stands.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.patterns import Pattern, fitted_parameters, named_pattern, unstructured_places
from ..numerics.prelude import (
    MOST_PIVOT_ERROR,
    MOST_STEPS,
    PROBES,
    PROMISED_ERROR,
    SAFETY,
    SHAKE,
    batches,
    differing_rows,
    factor_stack,
    moved,
    noise_in,
)

ROUNDOFF = 2.0**-53

Terms = list[tuple[np.ndarray, np.ndarray, int]]  # Two factors and their width for each term, as in `factor_stack`.


class Formulas(NamedTuple):
    """One set of proved formulas at fixed data. Each function takes the unknowns first."""

    newton: Callable[..., list[np.ndarray]]  # Newton's change of each unknown.
    inverted: Callable[..., list[np.ndarray]]  # All that has to be regular.
    assumed: Callable[..., dict[str, list[np.ndarray]]]  # The sides of each assumption, times random columns.
    output: Callable[..., np.ndarray]  # Lᵀ vec(output).
    gram: Callable[..., np.ndarray]  # LᵀKKᵀL, where K is the Kronecker form.
    gradients: Callable[..., dict[str, Terms]]  # For each datum, the gradients of the entries of the output.


class Call(NamedTuple):
    """The arguments of one call of ``cond``. The inputs are the data and the constants."""

    inputs: dict[str, np.ndarray]
    starts: dict[str, np.ndarray]
    sizes: list[int]
    data: list[str]
    symmetric: list[str]
    declared: dict[str, str]
    structures: dict[str, str | Pattern]
    kind: str
    L: np.ndarray
    zeros: str


def as_shaped(name: str, value: object, rows: int, columns: int) -> np.ndarray:
    """The value as a matrix of finite doubles with that shape. A column or a row may be flat."""
    array = np.asarray(value)
    may_be_flat = array.ndim < 2 and 1 in (rows, columns) and array.size == rows * columns
    if not array.size or (array.shape != (rows, columns) and not may_be_flat):
        raise ValueError(f"{name} has shape {array.shape}, but must be {rows} by {columns}.")
    if np.iscomplexobj(array) or not np.isfinite(array.astype(float)).all():
        raise ValueError(f"{name} must be real and finite.")
    return array.astype(float).reshape(rows, columns)


def length_of(value: np.ndarray, axis: int) -> int:
    """The rows (axis 0) or the columns (axis 1) of a value. A flat one has its length in both."""
    return np.shape(value)[axis] if np.ndim(value) == 2 else np.size(value)


def equilibration(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two columns of powers of two, which bring the rows and the columns of a matrix to about the size 1."""
    magnitudes = np.abs(np.asarray(matrix))
    row_scales = np.ldexp(1.0, -np.frexp(magnitudes.max(axis=1, keepdims=True))[1])
    column_scales = np.ldexp(1.0, -np.frexp((row_scales * magnitudes).max(axis=0, keepdims=True))[1])
    return row_scales, column_scales.T


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrix⁻¹·right, whatever the units of the rows and the columns."""
    row_scales, column_scales = equilibration(matrix)
    return column_scales * np.linalg.solve(matrix * (row_scales * column_scales.T), row_scales * right)


def shaker(seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives an array random errors, and so it does to all that numpy later computes from that array."""
    rng = np.random.default_rng(seed)

    class Shaken(np.ndarray):
        def __array_wrap__(self, result: np.ndarray, *_: object) -> np.ndarray:  # type: ignore[override]
            return shake(result) if result.dtype == float else np.asarray(result)

    def shake(array: np.ndarray) -> np.ndarray:
        errors = rng.uniform(1 - SHAKE, 1 + SHAKE, array.shape)
        return np.asarray(np.asarray(array) * errors).view(Shaken)

    return shake


class FormulaRun:
    """The formulas with values for the unknowns. With a seed, everything is shaken.

    With the seed 2 the symmetric inputs are transposed too, so that any asymmetry by rounding counts as noise.
    """

    def __init__(self, forms: Callable[..., Formulas], call: Call, seed: int | None) -> None:
        self.shake = np.asarray if seed is None else shaker(seed)
        inputs = [value.T if seed == 2 and name in call.symmetric else value for name, value in call.inputs.items()]
        self.formulas = forms(*map(self.shake, inputs), *call.sizes)
        self.unknowns = list(call.starts.values())

    def step(self, start: list[np.ndarray]) -> list[np.ndarray]:
        """Take Newton's step from ``start``, and return the changes."""
        changes = [np.asarray(change) for change in self.formulas.newton(*map(self.shake, start))]
        self.unknowns = [self.shake(moved(*pair, ROUNDOFF**0.5)) for pair in zip(start, changes, strict=True)]
        return changes

    def random_columns(self, rows: int) -> np.ndarray:
        """Normally distributed numbers, which are the same in all runs."""
        return self.shake(np.random.default_rng(0).standard_normal((rows, PROBES)))

    def assumed_sides(self) -> dict[str, list[np.ndarray]]:
        """Both sides of each assumption times random columns, and then their transposes times such."""
        assumed = self.formulas.assumed(*self.unknowns, self.random_columns)
        return {text: [np.asarray(side) for side in sides] for text, sides in assumed.items()}


def find_root(plain: FormulaRun, shaken: list[FormulaRun]) -> None:
    """Take Newton's steps until only noise is left in each entry, and check that all inverses exist there."""
    previous_length = np.inf
    for _ in range(MOST_STEPS):
        start = plain.unknowns
        changes = plain.step(start)
        length = np.max([np.abs(change).max() for change in changes])
        if not np.isfinite(length):
            break
        if length >= previous_length or length <= ROUNDOFF * max(np.abs(unknown).max() for unknown in start):
            for run in shaken:
                run.step(start)
            values_in_runs = zip(changes, plain.unknowns, *(run.unknowns for run in shaken), strict=True)
            if all(
                (np.abs(change) <= noise_in(root, list(map(np.asarray, others))) + ROUNDOFF * np.abs(root)).all()
                for change, root, *others in values_in_runs
            ):
                return check_regularity(plain, shaken)
        previous_length = length
    raise np.linalg.LinAlgError(
        "Newton's method does not converge. The Jacobian may be singular, or a value too large."
    )


def check_regularity(plain: FormulaRun, shaken: list[FormulaRun]) -> None:
    """Refuse a matrix whose inverse is mostly noise."""
    for matrices in zip(*(run.formulas.inverted(*run.unknowns) for run in (plain, *shaken)), strict=True):
        matrix, *others = (np.atleast_2d(np.asarray(matrix, float)) for matrix in matrices)
        row_scales, column_scales = equilibration(matrix)
        right = plain.random_columns(len(matrix)) / row_scales
        solution, *other_solutions = (solve(one, right) / column_scales for one in (matrix, *others))
        if not noise_in(solution, other_solutions).max() <= MOST_PIVOT_ERROR * np.abs(solution).max():
            raise np.linalg.LinAlgError("The Jacobian of the equations is singular to working precision.")


def check_assumptions(plain: FormulaRun, shaken: list[FormulaRun]) -> None:
    """Refuse values at which an entry of left − right is above the noise of its row, or above that of its column."""
    shaken_sides = [run.assumed_sides() for run in shaken]
    for text, sides in plain.assumed_sides().items():
        for part in (slice(0, 2), slice(2, 4)):
            if differing_rows(sides[part], [other[text][part] for other in shaken_sides]).any():
                raise ValueError(f"The formulas assume {text}, which the values do not meet.")


def check_symmetry(name: str, matrix: np.ndarray) -> None:
    """Refuse a matrix with an entry that is asymmetric by more than rounding in its row, or in its column, explains."""
    row_sizes = np.abs(matrix).max(axis=1)
    if (np.abs(matrix - matrix.T) > SAFETY * SHAKE * np.minimum.outer(row_sizes, row_sizes)).any():
        raise ValueError(f"The formulas assume {name}ᵀ = {name}, which the values do not meet.")


def check_declarations(values: dict[str, np.ndarray], declared: dict[str, str]) -> None:
    """Refuse a value that is not positive definite, or lacks a sign among "+", "0" and "-", as it was declared to."""
    for name in declared.keys() & values.keys():
        if declared[name] == "positive definite":
            try:
                np.linalg.cholesky(values[name])
            except np.linalg.LinAlgError:
                raise ValueError(f"{name} is declared positive definite, but its value is not.") from None
        elif "-0+"[int(np.sign(values[name].item())) + 1] not in declared[name]:
            raise ValueError(f"{name} is {values[name].item():g}, but its symbol is declared otherwise.")


def parameters_of(call: Call) -> dict[str, tuple[Pattern | None, np.ndarray]]:
    """The structure Φ of each datum (None if it is free), and its parameters t. It is refused unless its vec is Φt."""
    parameters: dict[str, tuple[Pattern | None, np.ndarray]] = {}
    for name in call.data:
        height, width = call.inputs[name].shape
        vec = call.inputs[name].ravel("F")
        structure = call.structures.get(name)
        if structure is None:
            parameters[name] = None, vec
            continue
        if structure in ("symmetric", "skew") and height != width:
            raise ValueError(f"{name} is not square, so it is not {structure}.")
        pattern = named_pattern(structure, height, width) if isinstance(structure, str) else structure
        t = fitted_parameters(pattern, vec)
        if unstructured_places(pattern, vec, t).size:
            raise ValueError(f"{name} does not have the structure that is stated for it.")
        parameters[name] = pattern, t
    return parameters


def derivative_rows(
    run: FormulaRun, terms: Terms, count: int, entries: int, Phi: Pattern | None
) -> Iterator[np.ndarray]:
    """The ``count`` rows of LᵀKΦ, a few at a time, in the columns of a datum with these terms and so many entries."""
    if not terms or (Phi and not Phi.rows.size):
        return
    lefts, rights = ([np.atleast_2d(np.asarray(term[side], float)) for term in terms] for side in (0, 1))
    widths = [width for _, _, width in terms]
    for batch in batches(count, entries):
        transposed = factor_stack(rights, widths, batch) @ factor_stack(lefts, widths, batch).transpose(0, 2, 1)
        rows = transposed.reshape(len(batch), entries)
        if Phi:
            rows = np.add.reduceat(np.asarray(run.shake(rows))[:, Phi.rows] * Phi.entries, Phi.starts, axis=1)
        yield rows


def worst_changes(run: FormulaRun, call: Call, parameters: dict[str, tuple[Pattern | None, np.ndarray]]) -> np.ndarray:
    """|LᵀKΦ||t|, or for the normwise number the Gram matrix of LᵀK on the changes that the structures allow."""
    L = run.shake(call.L)
    if call.kind == "normwise" and not call.structures:
        return np.asarray(run.formulas.gram(*run.unknowns, L))
    count = L.shape[1]
    gradients = run.formulas.gradients(*run.unknowns, L)
    changes = np.zeros((count, count) if call.kind == "normwise" else count)
    for name, (Phi, t) in parameters.items():
        batches_of_rows = derivative_rows(run, gradients[name], count, call.inputs[name].size, Phi)
        if call.kind != "normwise":
            sizes = np.where(t == 0, float(call.zeros == "perturb"), np.abs(t))
            if sums := [np.abs(rows) @ sizes for rows in batches_of_rows]:
                changes += np.concatenate(sums)
        elif parts := list(batches_of_rows):
            rows = np.concatenate(parts)
            if Phi and Phi.overlaps:
                dense = run.shake(Phi.moving_rows()[1])
                changes += rows @ np.asarray(solve(dense.T @ dense, rows.T))
            else:
                changes += rows @ (rows / np.bincount(Phi.columns, Phi.entries**2) if Phi else rows).T
    return changes


def number_and_error(forms: Callable[..., Formulas], call: Call) -> tuple[float, float]:
    """The condition number by one set of formulas, and an estimate of its relative error."""
    parameters = parameters_of(call)
    plain, *shaken = (FormulaRun(forms, call, seed) for seed in (None, 1, 2))
    find_root(plain, shaken)
    check_assumptions(plain, shaken)

    def sizes_of(run: FormulaRun) -> np.ndarray:
        output = np.abs(np.asarray(run.formulas.output(*run.unknowns, run.shake(call.L)))).ravel()
        if call.kind == "componentwise":
            return output
        return np.array([np.hypot.reduce(output) if call.kind == "normwise" else output.max()])

    sizes = sizes_of(plain)
    size_noise = noise_in(sizes, [sizes_of(run) for run in shaken])
    changes = worst_changes(plain, call, parameters)
    change_noise = noise_in(changes, [worst_changes(run, call, parameters) for run in shaken])
    if call.kind == "normwise":
        data_norm = np.hypot.reduce([np.hypot.reduce(call.inputs[name], axis=None) for name in call.data]) or 1
        square = max(np.linalg.eigvalsh(changes / 2 + changes.T / 2)[-1], 0)
        changes = np.sqrt([square]) * abs(data_norm)
        change_noise = np.sqrt([square + np.hypot.reduce(change_noise, axis=None)]) * abs(data_norm) - changes

    divisors = np.where(sizes == 0, 1, sizes)  # Where the output is zero, its change is an absolute one.
    quotients = changes / divisors
    number = float(quotients.max())
    excess = (quotients + (change_noise + quotients * size_noise) / divisors).max() - number
    if not np.isfinite(number):
        raise np.linalg.LinAlgError("A value has left the range of doubles. Change the units of the data.")
    if (size_noise > sizes).any() or not np.isfinite(excess) or (excess and not number):
        return number, np.inf
    if excess <= PROMISED_ERROR * number:
        check_declarations(dict(zip(call.starts, plain.unknowns, strict=True)), call.declared)
    return number, float(excess / (number or 1))


def checked_number(routes: Sequence[Callable[..., Formulas]], call: Call) -> float:
    """The number by the first formulas whose estimated error is small. Otherwise it is the best, with a warning."""
    if call.kind not in ("normwise", "mixed", "componentwise") or call.zeros not in ("perturb", "keep"):
        raise ValueError("unknown kind or zeros")
    for name in call.symmetric:
        check_symmetry(name, call.inputs[name])
    check_declarations(call.inputs, call.declared)
    results = []
    failures = []
    underflows: list[bool] = []
    for forms in routes:
        underflows.clear()
        try:
            with np.errstate(all="ignore", under="call", call=lambda *_: underflows.append(True)):
                number, error = number_and_error(forms, call)
        except np.linalg.LinAlgError as failure:
            failures.append(failure)
            continue
        if error <= PROMISED_ERROR and not underflows:
            return number
        results.append((np.inf if underflows else error, number))
    if not results:
        raise failures[-1]
    error, number = min(results)
    extent = f"by {error:.0e} of its value" if error < 1 else "in every digit"
    warnings.warn(f"The {call.kind} number may be wrong {extent}, by rounding or underflow.", RuntimeWarning, 3)
    return number
