"""Making polynomials short with the help of *facts*, which are polynomials that are zero.

The prover's completion turns the facts into rules, and those give each polynomial a *normal form*. That shows what is
zero, but is often long. So the result is found by a *descent*: a multiple of a fact is subtracted wherever that lowers
the *cost*, which is about the number of signs in all terms. No step changes the value, and the prover checks the
result.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import TypeAlias

from flint import fmpq

from ..._prover.algebra import Derivation, Monomial, Poly
from ..._prover.completion import Completion, Contradiction
from ..._prover.rewriting import RewriteRule
from ..._terms.statement import Size
from .ring import Definition, Ring
from .writing import common_end, common_start, words_of

_MoveFinder: TypeAlias = Callable[[Monomial, Size, Size], list[Poly]]
"""For a monomial and its shape, the *moves*: polynomials that are zero, and hold it with the coefficient 1."""

_NO_GAIN = (0, False)

# These bounds keep a derivation to tenths of a second. Reaching one only leaves a formula longer than it might be.
_MOST_DEGREE = 8  # of the products from which new facts are derived
_STEPS_OF_COMPLETION = 4000
_STEPS_OF_NORMAL_FORM = 2000
_MOST_TERMS_OF_FACT = 6  # A longer fact hardly ever cancels enough terms.


def _word_cost(word: str) -> int:
    """The number of letters in a word, without the signs that bracket its Kronecker products."""
    return len(word) - sum(map(word.count, "(|)"))


def _cost(monomial: Monomial) -> int:
    """The cost of a term: its sign, its letters, and those of its scalars."""
    return 1 + _word_cost(monomial.word) + sum(map(_word_cost, monomial.atoms))


def printed_length(poly: Poly) -> int:
    """About the number of signs that it takes to print a polynomial. What all words start and end with stands once."""
    words = words_of(poly)
    start = common_start(words)
    shared_cost = _word_cost("".join(start + common_end(words, start)))
    return shared_cost + sum(_cost(monomial) - shared_cost for monomial in poly.terms)


class Simplifier:
    """Shortens polynomials by some equations, and by the definitions of inverses, roots and abbreviations."""

    def __init__(self, ring: Ring, equations: Sequence[Poly], definitions: Sequence[Definition]) -> None:
        self._ring = ring
        self._algebra = ring.algebra
        self._equations = equations
        self.definitions = definitions
        self._completion = Completion(ring.algebra, _MOST_DEGREE)
        self._facts: list[Poly] = []
        self._elementary_moves = cache(self._find_elementary_moves)
        self._all_moves = cache(self._find_all_moves)

        with self._algebra.within(_STEPS_OF_COMPLETION), suppress(Contradiction):
            for fact in [*equations, *self._facts_of_commutations()]:
                self._adopt(fact)
            for definition in definitions:
                self._define(definition)
            while self._completion.next_degree is not None:
                self._completion.advance()
        self._rules = list(self._rules_in_every_direction())

    def extended(self, definitions: Iterable[Definition]) -> "Simplifier":
        """A simplifier that knows these definitions too."""
        new_definitions = [definition for definition in definitions if definition not in self.definitions]
        if not new_definitions:
            return self
        return Simplifier(self._ring, self._equations, [*self.definitions, *new_definitions])

    # Facts

    def _adopt(self, fact: Poly) -> None:
        """Make a rule of the fact, ahead of all that follows from earlier ones."""
        self._facts.append(fact)
        self._completion.submit(Derivation(fact))
        while self._completion.next_degree == 0:
            self._completion.advance()

    def _facts_of_commutations(self) -> Iterator[Poly]:
        """For each commutation matrix so far, that its transpose is one too, and is its inverse."""
        algebra = self._algebra
        operators = self._ring.operators
        for operation, argument in list(operators.meanings.values()):
            if operation == "commutation":
                forth = operators.commutation(argument.rows, argument.columns)
                back = operators.commutation(argument.columns, argument.rows)
                yield algebra.minus(algebra.transpose(forth), back)
                yield algebra.minus(algebra.mul(back, forth), algebra.identity(forth.rows))

    def _define(self, definition: Definition) -> None:
        """Adopt the facts that define a letter, and that it is symmetric if its argument is."""
        algebra = self._algebra
        operation, letter, argument = definition
        if argument.is_square:
            skew_part = algebra.minus(argument, algebra.transpose(argument))
            if not self._completion.reduce(skew_part).remainder.terms:
                self._adopt(algebra.minus(algebra.transpose(letter), letter))
        if operation == "sum":
            self._adopt(algebra.minus(letter, argument))
        elif operation == "sqrt":
            self._adopt(algebra.minus(algebra.mul(letter, letter), argument))
        else:
            identity = algebra.identity(letter.rows)
            self._adopt(algebra.minus(algebra.mul(letter, argument), identity))
            self._adopt(algebra.minus(algebra.mul(argument, letter), identity))

    def _rules_in_every_direction(self) -> Iterator[RewriteRule]:
        """Each short fact, as it was stated or derived, once for each of its terms that can be replaced by the rest."""
        facts = [*self._facts, *map(self._algebra.transpose, self._facts)]
        facts += [rule.poly for rule in self._completion.rules]
        for fact in {fact.key: fact for fact in facts}.values():
            if len(fact.terms) > _MOST_TERMS_OF_FACT:
                continue
            for monomial in fact.terms:
                is_multiple_of_identity = not monomial.word and any(other.word for other in fact.terms)
                if not is_multiple_of_identity and (monomial.word or monomial.atoms):
                    yield RewriteRule(Derivation(fact), monomial)

    # Shortening

    def normal_form(self, poly: Poly) -> Poly:
        """What the rules leave of a polynomial, or the polynomial itself if that takes too long."""
        with self._algebra.within(_STEPS_OF_NORMAL_FORM):
            return self._completion.reduce(poly).remainder
        return poly

    def shortest(self, poly: Poly) -> Poly:
        """The shortest form that is found for a polynomial. It stays as it is unless another prints shorter."""
        from_itself = self._descent(poly, self._all_moves)
        from_normal_form = self._descent(self.normal_form(poly), self._elementary_moves)
        return min(from_itself, from_normal_form, poly, key=printed_length)

    def renamed(self, poly: Poly) -> Poly:
        """The polynomial after all renamings, and no other move."""

        def renamings(target: Monomial, rows: Size, columns: Size) -> list[Poly]:
            return [move for move in self._elementary_moves(target, rows, columns) if _is_renaming(move, target)]

        return self._descent(poly, renamings)

    def _find_elementary_moves(self, target: Monomial, rows: Size, columns: Size) -> list[Poly]:
        """The moves for a target of that shape that are multiples of single facts."""
        algebra = self._algebra
        all_words = ",".join((target.word, *target.atoms, *map(algebra.alphabet.transposed, target.atoms)))
        moves = []
        for rule in self._rules:
            if rule.lead.word not in all_words:
                continue
            for context in self._completion.contexts(rule, target, rows):
                multiple = algebra.placed(rule.poly, context)
                if target in multiple.terms:
                    moves.append(algebra.scaled(1 / multiple.terms[target], multiple))
        return moves

    def _find_all_moves(self, target: Monomial, rows: Size, columns: Size) -> list[Poly]:
        """The elementary moves, and one that leads by way of the target's normal form to a short equal of it."""
        term = Poly(rows, columns, {target: fmpq(1)})
        equal = self._descent(self.normal_form(term), self._elementary_moves)
        moves = self._elementary_moves(target, rows, columns)
        return moves if target in equal.terms else [*moves, self._algebra.minus(term, equal)]

    def _descent(self, poly: Poly, moves_for: _MoveFinder) -> Poly:
        """The polynomial after all moves that gain, each time the best for its costliest term that has one."""
        while True:
            for target in sorted(poly.terms, key=lambda monomial: (_cost(monomial), monomial), reverse=True):
                moves = moves_for(target, poly.rows, poly.columns)
                gains = [_gain(poly, target, move) for move in moves]
                if max(gains, default=_NO_GAIN) > _NO_GAIN:
                    best_move = moves[gains.index(max(gains))]
                    poly = self._algebra.combination([(1, poly), (-poly.terms[target], best_move)])
                    break
            else:
                return poly


def _gain(poly: Poly, target: Monomial, move: Poly) -> tuple[int, bool]:
    """The cost that it saves to remove the target by the move, and whether the move is a renaming.

    A *renaming* puts one earlier letter in the place of another, such as S for Sᵀ if S is symmetric. It is made
    although it saves nothing.
    """
    saving = 0
    for monomial, coefficient in move.terms.items():
        if monomial not in poly.terms:
            saving -= _cost(monomial)
        elif poly.terms[monomial] == poly.terms[target] * coefficient:
            saving += _cost(monomial)
    return saving, _is_renaming(move, target)


def _is_renaming(move: Poly, target: Monomial) -> bool:
    """Whether the move turns the target into a smaller monomial that has one other letter."""
    if len(move.terms) != 2 or move.lead != target:
        return False
    first, second = move.terms
    if first.word == second.word:  # An atom is stored as it is or transposed, so only its length is compared.
        return sorted(map(len, first.atoms)) == sorted(map(len, second.atoms))
    if first.atoms != second.atoms or first.length != second.length:
        return False
    return sum(own != other for own, other in zip(first.word, second.word, strict=True)) == 1
