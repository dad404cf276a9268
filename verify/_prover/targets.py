"""Targets: polynomials that can be easier to reduce to zero than the goal lhs − rhs, and that prove it just as well.

One kind is the goal with its scalar denominators cleared and the squares of its roots replaced. The other is the goal
times an invertible matrix. Each target knows the way back: it turns a *derivation* of itself, the reason why it is
zero, into one of the goal. That uses the *facts* that define an inverse or a root, such as X⁻¹X − I.

A scalar letter is one of the *atoms* of a monomial, its commuting factors. A scalar a times a matrix X is formed
as a⊗X. A *defined letter* stands for an inverse, or for the square root of a scalar, of its *argument*. To *reduce* a
polynomial is to subtract multiples of *rules*, which are polynomials that are known to be zero.
"""

from collections.abc import Callable, Iterator, Sequence

from .algebra import Algebra, Coefficient, Derivation, Poly, ProofSummand, multiplying, tensoring
from .expansion import DefinedLetter
from .rewriting import Rewriter


class ProofTarget:
    """A polynomial, and how far it has been reduced. ``to_goal`` turns a derivation of it into one of the goal.

    The polynomial is always ``remainder`` plus the multiples of rules that have been subtracted.
    """

    def __init__(self, poly: Poly, to_goal: Callable[[Derivation], Derivation] = lambda derivation: derivation) -> None:
        self.poly = poly
        self.to_goal = to_goal
        self.remainder = poly
        self._subtracted: list[ProofSummand] = []

    def attempt(self, rewriter: Rewriter) -> Derivation | None:
        """Reduce the remainder further, and return the derivation of the goal if nothing is left, or else None."""
        reduction = rewriter.reduce(self.remainder)
        self.remainder = reduction.remainder
        self._subtracted += reduction.summands
        if self.remainder.terms:
            return None
        return self.to_goal(Derivation(self.poly, self._subtracted))


def cleared(algebra: Algebra, target: ProofTarget, defined_letters: Sequence[DefinedLetter]) -> ProofTarget:
    """The target without scalar inverses and squares of roots.

    The latest letter goes first, since its argument brings in earlier ones.
    """
    for defined in reversed(defined_letters):
        if defined.is_scalar:
            powers = _PowersOfLetter(algebra, target, defined)
            target = powers.without_inverse() if defined.op == "inverse" else powers.without_squares_of_root()
    return target


class _PowersOfLetter:
    """A target written as Σ tⁱcᵢ, where the scalar letter t is the inverse or the root of p, and no cᵢ holds t."""

    def __init__(self, algebra: Algebra, target: ProofTarget, defined: DefinedLetter) -> None:
        self._algebra = algebra
        self._target = target
        self._defined = defined
        (self._t,) = defined.letter.lead.atoms  # The polynomial of a scalar letter is a single atom.
        self._cofactors: dict[int, Poly] = {}  # It maps each power i to cᵢ.
        poly = target.poly
        for monomial, coefficient in poly.terms.items():
            power = monomial.atoms.count(self._t)
            other_atoms = [atom for atom in monomial.atoms if atom != self._t]
            cofactor = self._cofactors.setdefault(power, Poly(poly.rows, poly.columns, {}))
            cofactor.terms[algebra.monomial(other_atoms, monomial.word)] = coefficient
        self._highest_power = max(self._cofactors, default=0)

    def without_inverse(self) -> ProofTarget:
        """The target times pᵏ, where t = 1/p and k is the highest power of t.

        It rests on tⁱ = tᵏpᵏ⁻ⁱ − (tp − 1) Σ tⁱ⁺ʲpʲ, with the sum over j < k − i.
        """
        k = self._highest_power
        if k == 0:
            return self._target
        cofactors = self._cofactors.items()
        new_poly = self._algebra.plus(*(self._times(c, t_power=0, p_power=k - i) for i, c in cofactors))
        quotient: list[tuple[Coefficient, Poly]] = []
        for i, c in cofactors:
            quotient += [(-1, self._times(c, t_power=i + j, p_power=j)) for j in range(k - i)]
        # The old target is tᵏ·new + (tp − 1)·q, where q is the sum of ``quotient``, each polynomial times its number.
        return self._new_target(new_poly, k=k, quotient=quotient)

    def without_squares_of_root(self) -> ProofTarget:
        """The target with p in the place of each t², where t = √p.

        With i = 2h + e, it rests on tⁱ = tᵉpʰ + (t² − p) Σ tⁱ⁻²ʲ⁻²pʲ, with the sum over j < h.
        """
        if self._highest_power < 2:
            return self._target
        cofactors = self._cofactors.items()
        new_poly = self._algebra.plus(*(self._times(c, t_power=i % 2, p_power=i // 2) for i, c in cofactors))
        quotient: list[tuple[Coefficient, Poly]] = []
        for i, c in cofactors:
            quotient += [(1, self._times(c, t_power=i - 2 * j - 2, p_power=j)) for j in range(i // 2)]
        # The old target is t⁰·new + (t² − p)·q, where q is the sum of ``quotient``, each polynomial times its number.
        return self._new_target(new_poly, k=0, quotient=quotient)

    def _times(self, poly: Poly, t_power: int, p_power: int) -> Poly:
        """The polynomial times these powers of t and p."""
        for _ in range(p_power):
            poly = self._algebra.kron(self._defined.argument, poly)
        return self._algebra.kron(self._power_of_t(t_power), poly)

    def _power_of_t(self, power: int) -> Poly:
        """The letter t to this power."""
        return self._algebra.scalar(atoms=[self._t] * power)

    def _new_target(self, new_poly: Poly, k: int, quotient: list[tuple[Coefficient, Poly]]) -> ProofTarget:
        """The target for a new polynomial, given that old = tᵏ·new + f·q.

        f is the fact tp − 1 or t² − p that defines t. q is the sum of ``quotient``, each polynomial times its number.
        """

        def to_goal(derivation: Derivation) -> Derivation:
            # A summand is a coefficient, a context of factors, and a derivation. The empty context has no factor.
            times_power = tensoring(left=self._power_of_t(k)) if k else ()
            summands = [ProofSummand(1, times_power, derivation)]
            if quotient:
                times_quotient = tensoring(right=self._algebra.combination(quotient))
                summands.append(ProofSummand(1, times_quotient, self._defined.scalar_fact))
            return self._target.to_goal(Derivation(self._target.poly, summands))

        return ProofTarget(new_poly, to_goal)


def invertible_multiples(
    algebra: Algebra, goal: Poly, defined_letters: Sequence[DefinedLetter]
) -> Iterator[ProofTarget]:
    """The goal times each matrix whose inverse the statement has, on each side where it fits."""
    for defined in defined_letters:
        if defined.op == "inverse" and not defined.is_scalar:
            if defined.letter.rows == goal.rows:
                yield _left_multiple(algebra, goal, defined)
            if defined.letter.rows == goal.columns:
                yield _right_multiple(algebra, goal, defined)


def _left_multiple(algebra: Algebra, goal: Poly, inverse: DefinedLetter) -> ProofTarget:
    """The target X·goal, for which goal = X⁻¹(X·goal) − (X⁻¹X − I)·goal."""

    def to_goal(derivation: Derivation) -> Derivation:
        cancelled = ProofSummand(1, multiplying(left=inverse.letter), derivation)
        correction = ProofSummand(-1, multiplying(right=goal), inverse.facts["left_inverse"])
        return Derivation(goal, [cancelled, correction])

    return ProofTarget(algebra.mul(inverse.argument, goal), to_goal)


def _right_multiple(algebra: Algebra, goal: Poly, inverse: DefinedLetter) -> ProofTarget:
    """The target goal·X, for which goal = (goal·X)X⁻¹ − goal·(XX⁻¹ − I)."""

    def to_goal(derivation: Derivation) -> Derivation:
        cancelled = ProofSummand(1, multiplying(right=inverse.letter), derivation)
        correction = ProofSummand(-1, multiplying(left=goal), inverse.facts["right_inverse"])
        return Derivation(goal, [cancelled, correction])

    return ProofTarget(algebra.mul(goal, inverse.argument), to_goal)
