"""Making polynomials short: rewriting by equations, and taking out common factors."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import sympy

from .._terms.statement import ONE
from .polynomials import Algebra, Poly, Word, common_end, common_start, tidy

Factoring = Literal["left", "any", "mirrored"]
"""Where common factors are taken out. "mirrored" keeps a symmetric matrix looking so, as X (…) Xᵀ."""

_MOST_PASSES = 12  # Rules may chase each other. Every pass keeps the value, so stopping early is safe.
_MOST_LENGTH = 2000  # What has grown past this is slow to rewrite, and will not end up short.


def _recurs(word: Word, poly: Poly) -> bool:
    """Whether the word is part of another term, so that solving for it would never end."""
    algebra = poly.algebra
    atoms = [algebra.atoms[atom] for value in poly.terms.values() for atom in value.free_symbols]
    others = [other for other in poly.terms if other != word] + atoms + list(map(algebra.mirrored, atoms))
    return any(other[at : at + len(word)] == word for other in others for at in range(len(other)))


class Rules:
    """Replacements of words and of atoms by what they equal."""

    def __init__(self, *others: "Rules") -> None:
        self.words: dict[Word, Poly] = {lead: rest for other in others for lead, rest in other.words.items()}
        self.atoms: dict[Any, Any] = {lead: rest for other in others for lead, rest in other.atoms.items()}

    def replace(self, lead: Word, rest: Poly) -> None:
        self.words.setdefault(lead, rest)
        self.words.setdefault(rest.algebra.mirrored(lead), rest.T)

    def learn(self, zero: Poly, first: Sequence[Word] = (), choose: Callable[[list[Word]], Word] = max) -> None:
        """Solve zero = 0 for one of the ``first`` words, or else of the longest. It never divides by a symbol."""
        algebra = zero.algebra
        if zero.rows == zero.columns == ONE:
            value = sympy.numer(sympy.together(zero.value))
            slopes = {atom: value.diff(atom) for atom in algebra.atoms_in(value)}
            if atoms := [atom for atom, slope in slopes.items() if slope.is_Rational and slope]:
                atom = max(atoms, key=lambda symbol: len(algebra.atoms[symbol]))
                self.atoms[atom] = sympy.expand(atom - value / slopes[atom])
            return
        longest = max(map(len, zero.terms), default=0)
        leads = [word for word, value in zero.terms.items() if value.is_Rational and word and not _recurs(word, zero)]
        if leads := [word for word in leads if word in first] or [word for word in leads if len(word) == longest]:
            lead = choose(leads)
            self.replace(lead, algebra.word(lead) - zero * (1 / zero.terms[lead]))

    def _once(self, word: Word) -> list[tuple[Word, Any]] | None:
        for lead, rest in self.words.items():
            for at in range(len(word) - len(lead) + 1):
                if word[at : at + len(lead)] == lead:
                    return [(word[:at] + middle + word[at + len(lead) :], c) for middle, c in rest.terms.items()]
        return None

    def _of_atoms(self, algebra: Algebra, coefficient: Any) -> dict[Any, Any]:
        found = {}
        for atom in algebra.atoms_in(coefficient):
            if (terms := self._once(algebra.atoms[atom])) is not None:
                found[atom] = algebra.poly(ONE, ONE, terms).value
            elif atom in self.atoms:
                found[atom] = self.atoms[atom]
        return found

    def growth(self, poly: Poly) -> int:
        """About how many terms arise if each letter that has a rule is replaced once."""
        atoms, count = poly.algebra.atoms, 0
        for word, value in poly.terms.items():
            letters = [*word, *(code for part in sympy.preorder_traversal(value) for code in atoms.get(part, ()))]
            count += math.prod(len(self.words[code,].terms) for code in letters if (code,) in self.words)
        return count

    def applied(self, poly: Poly) -> Poly:
        algebra, most = poly.algebra, max(_MOST_LENGTH, poly.length)
        for _ in range(_MOST_PASSES):
            terms, changed = [], False
            for word, value in poly.terms.items():
                atoms, parts = self._of_atoms(algebra, value), self._once(word)
                changed |= bool(atoms) or parts is not None
                value = value.xreplace(atoms)
                terms += [(word, value)] if parts is None else [(part, c * value) for part, c in parts]
            if not changed or any(value.has(sympy.zoo, sympy.nan) for _, value in terms):
                break
            poly = poly.like(terms)
            if poly.length > most:
                break
        return poly


def shortest(poly: Poly, choices: Iterable[Rules]) -> Poly:
    """The polynomial as it is or after one of the sets of rules. Earlier ones win a tie."""
    return min([poly, *(rules.applied(poly) for rules in choices)], key=lambda form: form.length)


def between(poly: Poly, start: Word, end: Word) -> Poly:
    """What is left of a polynomial whose words all have that start and end."""
    letters = poly.algebra.letters
    rows, columns = letters[start[-1]].columns if start else poly.rows, letters[end[0]].rows if end else poly.columns
    terms = {word[len(start) : len(word) - len(end)]: value for word, value in poly.terms.items()}
    return Poly(poly.algebra, rows, columns, terms)


def product(*factors: Any) -> Any:
    """As written: sympy's own operators would simplify."""
    return factors[0] if len(factors) == 1 else sympy.MatMul(*factors)


def total(terms: Sequence[Any], rows: Any, columns: Any) -> Any:
    return sympy.ZeroMatrix(rows, columns) if not terms else terms[0] if len(terms) == 1 else sympy.MatAdd(*terms)


def scalar_expression(algebra: Algebra, coefficient: Any) -> Any:
    def spelled(word: Word) -> Any:
        factors = [algebra.letters[code].expression for code in word]
        return sympy.Trace(product(*factors)) if factors[0].is_Matrix else factors[0]

    compact = sympy.factor(coefficient) if sympy.denom(coefficient).is_Add else sympy.factor_terms(coefficient)
    return compact.xreplace({atom: spelled(algebra.atoms[atom]) for atom in compact.free_symbols})


def is_negative(coefficient: Any) -> bool:
    return all(term.as_coeff_Mul()[0] < 0 for term in sympy.Add.make_args(sympy.numer(coefficient)))


def _term(poly: Poly, word: Word) -> Any:
    algebra, value = poly.algebra, poly.terms[word]
    signs = [sympy.S.NegativeOne] * is_negative(value)
    size = tidy(-value) if signs else value
    factors = [algebra.letters[code].expression for code in word] or [sympy.Identity(algebra.size(poly.rows))]
    return product(*signs, *[scalar_expression(algebra, size)] * (size != 1), *factors)


def _best_group(algebra: Algebra, words: list[Word], sides: Factoring) -> tuple[list[Word], Word, Word] | None:
    """The words that share the most letters at their ends, with their common start and end."""
    groups: dict[tuple[Word, Word], list[Word]] = {}
    for word in filter(None, words):
        keys = [(word[:1], ()), (word[:1], word[-1:]), ((), word[-1:])]
        for key in {"left": keys[:1], "any": keys, "mirrored": keys[1:2] * (len(word) > 1)}[sides]:
            groups.setdefault(key, []).append(word)
    options = []
    for group in groups.values():
        start = common_start(group)
        end = common_end(word[len(start) :] for word in group) if sides == "any" else ()
        if sides == "mirrored":
            start = common_start([*group, *map(algebra.mirrored, group)])[: min(map(len, group)) // 2]
            end = algebra.mirrored(start)
        options += [(group, start, end)] * (len(group) > 1 and bool(start + end))
    return max(options, key=lambda option: (len(option[0]) - 1) * len(option[1] + option[2]), default=None)


def expression(poly: Poly, sides: Factoring = "any") -> Any:
    """As a sympy matrix expression, with common factors taken out."""
    algebra = poly.algebra
    words, terms = sorted(poly.terms, key=lambda word: (is_negative(poly.terms[word]), not word, len(word), word)), []
    while best := _best_group(algebra, words, sides):
        group, start, end = best
        inner = between(poly.like((word, poly.terms[word]) for word in group), start, end)
        signs = [sympy.S.NegativeOne] * all(map(is_negative, inner.terms.values()))
        before, after = ([algebra.letters[code].expression for code in side] for side in (start, end))
        terms.append(product(*signs, *before, expression(inner * -1 if signs else inner, sides), *after))
        words = [word for word in words if word not in group]
    terms += [_term(poly, word) for word in words]
    terms.sort(key=lambda term: term.is_MatMul and term.args[0] == -1)
    return total(terms, algebra.size(poly.rows), algebra.size(poly.columns))
