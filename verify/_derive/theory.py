"""`derive` and its result."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TypedDict

import sympy
from numpy.typing import ArrayLike

from eils._support.errors import AccuracyWarning, InputError
from eils._support.inputs import choice, number
from eils._support.kinds import KINDS, ZERO_RULES
from eils._support.once import once
from eils._support.storage import PathLike

from .._checking.tolerance import THRESHOLD
from .._claims.setting import Assumption
from .._prover.verdict import SECONDS, Verdict
from .._reference.entries import ExactMatrixLike
from .._reference.question import checked_digits
from .._terms.constructs import SympyLetter
from .._terms.term import Operand, Term, built_term
from .._terms.text import Text
from . import proofs
from .checking import check, suite
from .checking.problems import Adjust
from .code.source import source
from .forms import Forms
from .numerics import numbers
from .numerics.fallback import Programs
from .numerics.parameters import Structures, checked_structures, parametrizations
from .numerics.routes import Answer, Result
from .numerics.values import bound, projection, vec_of_y
from .printing.display import Display, doubt, evidence
from .reference.arguments import ExactValues, read_request
from .reference.structure import StructureArgument
from .reference.truth import TheoryReference, reference_of
from .system import System


class FormTerms(TypedDict):
    """The four forms as terms. The adjoint has one for each datum."""

    derivative: Term
    kronecker: Term
    gram: Term
    adjoint: tuple[Term, ...]


class Theory:
    """What `derive` returns: the first-order theory of a problem. ``str`` prints it, and a notebook typesets it.

    A matrix counts as its *vec*, which has its columns above each other. The forms are sympy expressions.
    """

    def __init__(self, system: System, forms: Forms, verdicts: Mapping[str, Verdict], seconds: float = SECONDS) -> None:
        self._system = system
        self._forms = forms
        self._verdicts = dict(verdicts)
        self._seconds = seconds  # For each proof of the plain forms, should some values need them.

    @property
    def derivative(self) -> sympy.MatrixExpr:
        """The change of vec(output), for the change ΔX of each datum X."""
        return self._forms.derivative

    @property
    def adjoint(self) -> sympy.Tuple:
        """For each datum, the gradient of ⟨y, output⟩ by it.

        It has the datum's shape, or is a vec where the inverse of a sum of Kronecker products stands in it.
        """
        return self._forms.adjoint

    @property
    def kronecker(self) -> sympy.MatrixExpr:
        """The matrix K that takes the stacked vec(ΔX) to the derivative."""
        return self._forms.kronecker

    @property
    def gram(self) -> sympy.MatrixExpr:
        """K Kᵀ, simplified. With weights, each block of K is first divided by its own."""
        return self._forms.gram

    @property
    def verdicts(self) -> Mapping[str, Verdict]:
        """The `Verdict` on each of the four forms, by the name of its attribute."""
        return MappingProxyType(self._verdicts)

    @property
    def terms(self) -> FormTerms:
        """Each of the four forms as a `Term`, which later operations keep as it is."""
        return {
            "derivative": built_term(self.derivative),
            "kronecker": built_term(self.kronecker),
            "gram": built_term(self.gram),
            "adjoint": tuple(map(built_term, self.adjoint)),
        }

    @property
    def changes(self) -> tuple[SympyLetter, ...]:
        """The letter ΔX for each datum, in their order."""
        return tuple(self._forms.changes[name] for name in self._system.data)

    @property
    def y(self) -> SympyLetter:
        """The letter y of the adjoint, which has the shape of the output."""
        return self._forms.y

    @once
    def _programs(self) -> Programs:
        return Programs(self._system, self._forms, self._verdicts, self._seconds)

    @once
    def _display(self) -> Display:
        return Display(self._system, self._forms, self._verdicts)

    def __repr__(self) -> str:
        state = "NOT PROVED" if any(map(doubt, self._verdicts.values())) else "proved"
        return f"<theory of {len(self._system.equations)} equations in {', '.join(self._system.unknowns)}: {state}>"

    def __str__(self) -> str:
        return self._display.text()

    def _repr_html_(self) -> str:
        return self._display.html()

    def latex(self) -> str:
        """The theory as an ``align*`` environment of amsmath, followed by a sentence on its evidence.

        Its lines fit the text of an ``article`` at 10, 11 or 12 pt, and a page may break between two formulas.
        """
        return self._display.latex()

    def _warn_unless_proved(self) -> None:
        """Warn the caller's caller if a form lacks its proof or its instance."""
        if any(map(doubt, self._verdicts.values())):
            warnings.warn(AccuracyWarning(f"{evidence(self._verdicts)} See theory.verdicts."), stacklevel=3)

    def _refuse_if_refuted(self) -> None:
        """Raise `InputError` if a form is known to be false."""
        if any(verdict.status == "refuted" for verdict in self._verdicts.values()):
            raise InputError(f"{evidence(self._verdicts)} That is a fault of eils. Use theory.reference.")

    def _result_of(self, answer: Answer[Result], subject: str) -> Result:
        """The result of an answer, after its warnings. ``subject`` is what they call it."""
        if any(map(doubt, answer.verdicts.values())):
            if answer.verdicts is self._verdicts:
                remark = "See theory.verdicts."
            else:
                remark = "These are the plain forms, which the values need. Derive with more seconds."
            warnings.warn(AccuracyWarning(f"{evidence(answer.verdicts)} {remark}"), stacklevel=3)
        for warning in numbers.doubts(answer, subject):
            warnings.warn(warning, stacklevel=3)
        return answer.result

    def cond(
        self,
        values: Mapping[str, ArrayLike],
        kind: str = "normwise",
        *,
        L: ArrayLike | None = None,
        zeros: str = "perturb",
        structure: Structures = None,
    ) -> float:
        """The relative condition number of Lᵀ·output, from the proved formulas. A matrix output counts as its vec.

        The result is right to 1e-6, by an estimate of its error, or comes with a warning. Where doubles and the printed
        forms do not reach that, forms that invert the whole Jacobian take their place, and then more digits.

        Parameters
        ----------
        values : mapping
            From the name of each datum and constant to an array or a number; a column may be flat. Unknowns in it
            are starting values for Newton's method. The equations have to be linear in those that are left out.
        kind : "normwise", "mixed" or "componentwise"
        L : matrix or vector, optional
        zeros : "perturb" or "keep"
            As for `eils.cond`: whether a datum that is zero may move, by an absolute amount.
        structure : mapping, optional
            From names of data to "symmetric", "skew", "toeplitz", "hankel", "diagonal", "upper" or "lower", or to a
            matrix Φ of full column rank. Such a datum changes only by vec ΔA = ΦΔt. The mixed and the componentwise
            number let each parameter t err relative to itself; the normwise one measures ΔA in the Frobenius norm.

        Warns
        -----
        AccuracyWarning
            If the relative error may exceed 1e-6, or the formulas are not proved. A `ZeroEntryWarning` if the number
            divides by entries that are zero to working precision.

        Raises
        ------
        InputError, ShapeError, LimitError
            Also if an assumption or a structure does not hold, the Jacobian is singular, or Newton's method does not
            converge.
        """
        kind = choice("kind", kind, KINDS)
        zeros = choice("zeros", zeros, ZERO_RULES)
        self._refuse_if_refuted()
        letters = bound(self._system, values)
        L = projection(self._system, letters, L)
        structures = parametrizations(self._system, letters, structure)
        answer = numbers.condition_number(self._programs, letters, kind, L, zeros, structures)
        return self._result_of(answer, f"The {kind} number")

    def solve(self, values: Mapping[str, ArrayLike]) -> numbers.NamedArrays:
        """The root that the numbers belong to: a dict of each unknown by its name, and of the output as "output".

        A scalar is a float, and a column is flat. Each array is right to 1e-6 of its largest entry, by an estimate, or
        comes with a warning. So is each single entry, if more digits achieve that in about a second. The values, the
        warnings and the errors are those of `cond`.
        """
        self._refuse_if_refuted()
        answer = numbers.solution(self._programs, bound(self._system, values))
        return self._result_of(answer, "The solution")

    def gradient(self, values: Mapping[str, ArrayLike], y: ArrayLike) -> numbers.NamedArrays:
        """The gradient of vec(y)ᵀ vec(output) by each datum, as a dict of arrays in the shapes of the data.

        ``y`` has the output's shape, or is its vec. Every entry of a datum is free, also if the datum is symmetric. The
        accuracy is that of `solve`, and the values, the warnings and the errors are those of `cond`.
        """
        self._refuse_if_refuted()
        letters = bound(self._system, values)
        answer = numbers.gradient(self._programs, letters, vec_of_y(self._system, letters, y))
        return self._result_of(answer, "The gradient")

    def reference(
        self,
        values: ExactValues,
        digits: int = 50,
        *,
        L: ExactMatrixLike | None = None,
        zeros: str = "perturb",
        structure: StructureArgument = None,
    ) -> TheoryReference:
        """``output``, ``normwise``, ``mixed`` and ``componentwise`` as mpmath values, without the derived formulas.

        They come from Newton's method and the explicit Jacobians of the equations. The precision rises until two runs
        agree on ``digits`` digits: strong evidence, but no proof. The arguments are those of `cond`; a double counts
        as the exact number that it is, and decimal strings and fractions are taken too. It assumes only that the
        Jacobian is regular. A matrix output has its own shape, and counts as its vec for ``L``.

        Raises
        ------
        InputError, ShapeError, LimitError
            Also if the Jacobian is singular, Newton's method does not converge, or a value lacks its structure.
        """
        digits = checked_digits(digits)
        zeros = choice("zeros", zeros, ZERO_RULES)
        return reference_of(read_request(self._system, values, digits, L=L, zeros=zeros, structure=structure))

    def code(self, *, structure: Structures = None) -> str:
        """The text of a module that needs only numpy, with the function ``cond``.

        That takes the data, the constants, any starting values, ``kind``, ``L`` and ``zeros``, and evaluates the same
        formulas as `cond`, in doubles alone. The text lists what it assumes, and the function checks that. It is right
        to 1e-6, by an estimate, or warns, or raises ValueError or numpy's LinAlgError. ``structure`` is as for `cond`.
        """
        structures = checked_structures(self._system, structure)
        self._refuse_if_refuted()
        self._warn_unless_proved()
        stated = self._display.lines(self._display.stated(Text()))
        verdict = evidence(self._verdicts).partition(", wherever")[0].rstrip(".") + "."
        return source(self._programs, [*stated, verdict], structures)

    def check(
        self,
        function: Callable[..., object],
        quantity: str = "normwise",
        *,
        structure: StructureArgument = None,
        adjust: Adjust | None = None,
        style: str | Sequence[str] | None = None,
        zeros: str = "perturb",
        seed: int = 0,
        examples: int = 100,
        max_size: int | None = None,
        threshold: float = THRESHOLD,
    ) -> float:
        """Hold a function to `reference` on random values, and return the worst error ÷ (u·cond).

        The function says by the names of its parameters what it takes: each datum and constant, or all of them as
        ``values``; any unknowns, which get the solution; and ``kind``, ``L``, ``zeros`` and ``structure``. Columns
        arrive flat. A pass says nothing about sizes above ``max_size``.

        Parameters
        ----------
        quantity : "normwise", "mixed", "componentwise", "output" or "gradient"
            A matrix is returned in its shape, or as its flat vec. For the gradient of ⟨y, output⟩, the function also
            takes ``y``, which is random and has the shape of the output; if a letter is called y, it takes ``y_``. It
            returns a dict by the names of the data, a tuple in their order, or one array if there is one datum.
        structure : mapping, optional
            As for `cond`. The drawn values have it, and a gradient is judged only along the changes that keep it. A
            matrix Φ fixes the sizes of its datum, whatever ``max_size`` is.
        adjust : function, optional
            It gets a dict of the drawn values, and returns a dict of those to set: values with a property that was
            not drawn, or starting values, which choose among the solutions of equations that are not linear. Values
            on which it raises numpy's ``LinAlgError`` are not judged.
        style : "zeros", "dense" or "ill_conditioned", or several; by default all
        zeros, seed, examples, threshold
            As for `verify.check`. Values outside the theory, or on which any result would pass, are not counted.
        max_size : int, optional
            The largest size, up to 100. By default it is 20, or less where matrix unknowns or a matrix output would
            have more than 64 entries: 8 for one matrix, and 5 for two.

        Raises
        ------
        CheckFailure
            If the ratio exceeds the threshold, or the function raises. Its ``problem`` is the shrunk values.
        """
        __tracebackhide__ = True
        examination = check.run_check(
            self._system,
            self._forms,
            function,
            quantity,
            structure=structure,
            adjust=adjust,
            style=style,
            zeros=zeros,
            seed=seed,
            examples=examples,
            max_size=max_size,
            threshold=threshold,
        )
        if examination.failure is not None:
            raise examination.failure
        return examination.hunt.worst

    def write_suite(
        self,
        path: PathLike,
        *,
        adjust: Adjust | None = None,
        seed: int = 0,
        cases: int = 30,
        max_size: int | None = None,
        digits: int = 50,
        overwrite: bool = False,
    ) -> None:
        """Write `reference` values of random problems to a .json file, which `load_theory_suite` reads.

        The problems are drawn as for `check`, by default with sizes up to 8 or to its default if that is less.
        ``eils-verify export`` converts the file, and ``eils-verify compare`` scores a program on it. Raises
        `eils.FileError` if the file exists and ``overwrite`` is not set.
        """
        suite.write_theory_suite(
            self._system,
            self._forms,
            path,
            statement=self._display.lines(self._display.stated(Text())),
            adjust=adjust,
            seed=seed,
            cases=cases,
            max_size=max_size,
            digits=digits,
            overwrite=overwrite,
        )


def derive(
    equations: Sequence[Assumption],
    unknowns: Sequence[Term | SympyLetter],
    data: Sequence[Term | SympyLetter],
    output: Operand | Sequence[Operand],
    assuming: Sequence[Assumption] = (),
    *,
    weights: Sequence[Term | sympy.Symbol] | None = None,
    seconds: float = SECONDS,
) -> Theory:
    """Derive how the output depends on the data, to first order, from the equations that define the unknowns.

    Parameters
    ----------
    equations : pairs (left, right)
        Each side is a matrix, a column or a scalar, made of sums, products, transposes, inverses, traces, vecs, blocks
        and roots of scalars. Together the equations have as many entries as the unknowns.
    unknowns, data : letters
        Terms, or sympy's ``MatrixSymbol`` and ``Symbol``, of any shape. Any other letter is a constant.
    output : an expression, or a list of them
        An unknown, or an expression like a side of an equation. A matrix counts as its vec, which has its columns
        above each other, and a list as all its vecs above each other.
    assuming : pairs (left, right)
        What holds at the values. It does not restrict the changes of the data.
    weights : scalar symbols, optional
        One for each datum: the norm of a change is that of all weight·ΔX. They enter the Gram form alone.
    seconds : float
        The bound on the search for each of the four proofs.

    Returns
    -------
    Theory
        The derivation is not trusted: the prover checks each form. If one is not proved, an `eils.AccuracyWarning`
        says so, here and wherever the formulas are used.

    Raises
    ------
    ShapeError, InputError, LimitError

    Examples
    --------
    >>> from verify.language import matrix, sizes
    >>> (n,) = sizes("n")
    >>> A, b, x = matrix("A", n, n), matrix("b", n), matrix("x", n)
    >>> theory = derive([(A @ x, b)], unknowns=[x], data=[A, b], output=x)
    >>> theory.verdicts["gram"].status
    'proved'
    >>> round(theory.cond({"A": [[2, 1], [1, 1]], "b": [3, 2]}, "mixed"), 9)  # Skeel's number
    14.0
    """
    seconds = number("seconds", seconds, 0)
    system = System(equations, unknowns, data, output, assuming, weights)
    forms, verdicts = proofs.proved_forms(system, seconds)
    theory = Theory(system, forms, verdicts, seconds)
    theory._warn_unless_proved()
    return theory
