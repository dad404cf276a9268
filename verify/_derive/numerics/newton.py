"""A solution of the equations in one arithmetic, at which all that the formulas rest on has been checked.

Everything is computed in a plain *run*, and again in *shaken* runs, where the data and the result of every operation
get random errors. How far those move a value is its *noise*. That estimates the error from above, whatever its cause:
a badly conditioned pivot, terms that cancel, or a solution that is not well determined. It is no bound.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.linalg import lapack

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError

from ..._terms.statement import Equation
from .arithmetic import DOUBLE_BITS, Arithmetic, Breakdown, Digits, Doubles, Factorization, Meter, singular
from .evaluation import Evaluation
from .prelude import MOST_PIVOT_ERROR, MOST_STEPS, PROBES, SHAKE, differing_rows, moved, noise_in
from .program import Program
from .values import Values

_MOST_REFINEMENTS = 12  # Of a linear system. Each gains at least a digit if the pivots are regular.


class NoConvergence(Breakdown):
    """Newton's method has not settled."""


class NumericRun(Evaluation[Array, Factorization]):
    """An evaluation on numbers. The weights are 1, since the condition numbers are relative ones."""

    def __init__(self, program: Program, arithmetic: Arithmetic, arrays: dict[str, Array]) -> None:
        system = program.system
        letters = {name: arithmetic.converted(array) for name, array in arrays.items()}
        letters |= {name: arithmetic.rounded(letters[name]) for name in system.inputs}
        letters |= {weight.name: arithmetic.converted(np.ones((1, 1))) for weight in system.weights.values()}
        super().__init__(program, arithmetic, letters)
        self.arithmetic = arithmetic

    @property
    def unknowns(self) -> dict[str, Array]:
        """The present value of each unknown."""
        return {name: self.letters[name] for name in self.program.system.unknowns}

    def move_to(self, unknowns: dict[str, Array]) -> None:
        """Give the unknowns these values."""
        for name, value in unknowns.items():
            self.assign(name, self.arithmetic.rounded(value))

    def step(self) -> dict[str, Array]:
        """Take one of Newton's steps, and return the changes."""
        changes = self.newton_changes()
        tolerance = self.arithmetic.roundoff**0.5
        self.move_to({name: moved(self.letters[name], change, tolerance) for name, change in changes.items()})
        return changes


def largest_entry(arrays: Iterable[Array]) -> float:
    """The largest magnitude in the arrays, as a number of their arithmetic."""
    return max(np.abs(array).max() for array in arrays)


def check_definiteness(name: str, matrix: Array) -> None:
    """Refuse the value of a letter that is declared positive definite, unless it is."""
    _, failed_column = lapack.dpotrf(matrix)
    if failed_column:
        raise InputError(f"{name} is declared positive definite, but its value is not. Change one of them.")


class Solved:
    """The plain run and the shaken ones at the root that Newton's method reaches from the values.

    It computes with so many ``bits``; beyond doubles it has to be made and used within `precision`. It raises
    `InputError` if an assumption fails, `Breakdown` if there is no root or one of the ``inverses`` (by default, all)
    does not exist there, and `LimitError`.

    Attributes
    ----------
    pivot_error
        The largest relative noise in a solve with anything that is inverted.
    """

    def __init__(
        self,
        program: Program,
        values: Values,
        bits: int = DOUBLE_BITS,
        meter: Meter | None = None,
        inverses: list[int] | None = None,
    ) -> None:
        self.program = program
        self.values = values
        self.bits = bits
        self._meter = meter or Meter()
        self.plain = NumericRun(program, self._arithmetic(None), values.arrays)
        seeds = (1, 2) if bits == DOUBLE_BITS else (1,)
        self.shaken = [NumericRun(program, self._arithmetic(seed), values.arrays) for seed in seeds]

        system = program.system
        self._rough_runs: list[NumericRun] = []
        facts_of_inputs = [fact for fact in program.facts if program.graph.letters(*fact).isdisjoint(system.unknowns)]
        self._check_facts(facts_of_inputs, at_root=False)
        self._shake_by_asymmetry()
        self._find_root()
        self._check_inverses(program.inverses if inverses is None else inverses)
        self._check_facts([fact for fact in program.facts if fact not in facts_of_inputs], at_root=True)

    def _arithmetic(self, seed: int | None) -> Arithmetic:
        """A new arithmetic, which is shaken if there is a seed."""
        rng = None if seed is None else np.random.default_rng(seed)
        if self.bits == DOUBLE_BITS:
            return Doubles(self.values.sizes, self._meter, rng)
        return Digits(self.values.sizes, self._meter, rng, self.bits)

    def with_noise(self, quantity: Callable[[NumericRun], Array]) -> tuple[Array, Array]:
        """An array from the plain run, and the noise in each of its entries."""
        plain = quantity(self.plain)
        return plain, noise_in(plain, [quantity(run) for run in self.shaken])

    def random_matrix(self, rows: int, columns: int) -> Array:
        """Normally distributed numbers, which are the same each time."""
        return self.plain.arithmetic.converted(np.random.default_rng(0).standard_normal((rows, columns)))

    # Newton's method

    def _find_root(self) -> None:
        """Take steps until only noise is left in them. For linear equations that is iterative refinement."""
        linear = self.program.linear
        previous_length = None
        for count in range(_MOST_REFINEMENTS if linear else MOST_STEPS):
            start = self.plain.unknowns
            try:
                changes = self.plain.step()
            except LimitError:
                if linear or count == 0 or self.bits > DOUBLE_BITS:
                    raise
                break  # The iterates have overflowed.
            length = largest_entry(changes.values())
            is_negligible = length <= self.plain.arithmetic.roundoff * largest_entry(start.values())
            has_stalled = previous_length is not None and (2 * length if linear else length) >= previous_length
            if (is_negligible or has_stalled) and self._is_only_noise(start, changes):
                return
            previous_length = length
        if linear:
            raise singular()
        raise NoConvergence(
            f"Newton's method does not converge in {MOST_STEPS} steps. Give starting values nearer to a solution, and "
            "check that there is one, at which the Jacobian is not singular."
        )

    def _is_only_noise(self, start: dict[str, Array], changes: dict[str, Array]) -> bool:
        """Whether no entry has truly moved in the step from ``start``, however small it is beside the others.

        The shaken runs take the same step, which leaves them at their own roots.
        """
        for run in self.shaken:
            run.move_to(start)
            run.step()
        for name, change in changes.items():
            noise = noise_in(self.plain.letters[name], [run.letters[name] for run in self.shaken])
            if (np.abs(change) > noise + self.plain.arithmetic.roundoff * np.abs(start[name])).any():
                return False
        return True

    # What the formulas rest on

    def _check_inverses(self, inverses: list[int]) -> None:
        """Set ``pivot_error``, and refuse a matrix whose inverse is mostly noise.

        That finds a singular matrix whose rounding errors make it look regular, as the Jacobian at a double root does.
        """
        self.pivot_error = 0.0
        for inverse in inverses:
            factors = self.plain.factors(inverse)
            right = self.random_matrix(len(factors.matrix), 2) / factors.row_scales
            solution, *others = (
                run.arithmetic.solved(run.factors(inverse), right, transposed=False) / factors.column_scales
                for run in (self.plain, *self.shaken)
            )
            error = float(noise_in(solution, others).max() / np.abs(solution).max())
            if not error <= MOST_PIVOT_ERROR:
                raise singular()
            self.pivot_error = max(self.pivot_error, error)

    def _shake_by_asymmetry(self) -> None:
        """Transpose the symmetric inputs of the shaken runs, so that any asymmetry by rounding counts as noise."""
        if not self.program.relies_on_facts:
            return
        system = self.program.system
        for name in system.symmetric:
            if name in system.inputs:
                for run in self.shaken:
                    run.assign(name, run.letters[name].T)

    def _check_facts(self, facts: list[Equation], at_root: bool) -> None:
        """Refuse values that miss an assumption by more than the rounding of doubles explains.

        More digits cannot make up for an assumption that holds only so roughly. A run whose values are shaken as
        doubles are then joins the shaken ones, so that the noise tells what is lost.
        """
        unmet_facts = [fact for fact in facts if not self._holds(fact, self.shaken)]
        if unmet_facts and self.bits > DOUBLE_BITS:
            rough_runs = [self._rough_run(unmet_facts, seed, at_root) for seed in (2, 3)]
            if self.program.relies_on_facts and not all(map(self.program.is_symmetry, unmet_facts)):
                self._rough_runs = rough_runs
                self.shaken += rough_runs
            unmet_facts = [fact for fact in unmet_facts if not self._holds(fact, rough_runs)]
        if unmet_facts:
            equation = " = ".join(map(self.program.text, unmet_facts[0]))
            raise InputError(f"The formulas assume {equation}, which the values do not meet. Change one of them.")

    @property
    def meets_facts_exactly(self) -> bool:
        """Whether the assumptions that the formulas use hold to the working precision, and not just as doubles do."""
        return not self._rough_runs

    def _rough_run(self, facts: list[Equation], seed: int, at_root: bool) -> NumericRun:
        """A run in which the inputs that these assumptions depend on have errors like those of shaken doubles."""
        rng = np.random.default_rng(seed)
        names = self.program.graph.letters(*(side for fact in facts for side in fact))
        arrays = dict(self.values.arrays)
        for name in self.program.system.inputs:
            if at_root or name in names:
                arrays[name] = arrays[name] * rng.uniform(1 - 2 * SHAKE, 1 + 2 * SHAKE, arrays[name].shape)
        run = NumericRun(self.program, self._arithmetic(seed), arrays)
        if at_root:
            run.move_to(self.plain.unknowns)
            run.step()
        return run

    def _holds(self, fact: Equation, shaken: list[NumericRun]) -> bool:
        """Whether each entry of left − right is within the noise of its row, and within that of its column.

        So one large entry hides nothing. The sides are only applied to a few random columns, and never formed.
        """
        shape = self.program.statement.shapes[fact[0]]
        for transposed, size in ((False, shape.columns), (True, shape.rows)):
            probe = self.random_matrix(self.plain.arithmetic.length(size), PROBES)
            sides, *shaken_sides = (
                [run.times(side, run.arithmetic.rounded(probe), transposed) for side in fact]
                for run in (self.plain, *shaken)
            )
            if differing_rows(sides, shaken_sides).any():
                return False
        return True
