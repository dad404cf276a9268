"""What the search found, written out: as the steps of a certificate, or as the text of leftover terms.

A certificate is a list of *nodes*, each a tuple of an operation and its arguments, which refer to earlier nodes by
index. Those after the statement's own are its *steps*. The search has other things, and each becomes nodes here:

- A *polynomial* is a combination of monomials, each a *word* of letters times 1×1 words, its *atoms*. A *token* of a
  word is one letter or one Kronecker product. The *origin* of a letter is the node or the step that gives it.
- A *derivation* is a polynomial that is zero. It cites a fact or an axiom, or is a sum of *summands*, each an earlier
  derivation with a coefficient and a *context* of factors around it. That earlier derivation is its *source*.

The *leftover terms* are those of lhs − rhs that a failed search could not remove.
"""

from .._terms.printing import Printer
from .._terms.statement import Node, Size, Statement
from .algebra import Coefficient, Derivation, Monomial, Poly, ProofSummand
from .words import Alphabet, NestedStep, factors, tokens

_TERMS_SHOWN = 8
"""So many leftover terms are printed, and the others counted."""


class _StepWriter:
    """The steps that follow a statement. Each method writes the steps for something, and returns its index.

    ``indices`` holds each step with its index, in order. No step is written twice.
    """

    def __init__(self, statement: Statement, alphabet: Alphabet) -> None:
        self._alphabet = alphabet
        self._first_index = len(statement.nodes)
        self.indices: dict[Node, int] = {}
        self._derivations: dict[Derivation, int] = {}
        self._words: dict[str, int] = {}

    def derivation(self, proof: Derivation) -> int:
        """The node of a derivation. All derivations that it rests on are written first."""
        # A stack takes the place of recursion, since a chain of derivations can exceed Python's limit on its depth.
        stack = [proof]
        while stack:
            derivation = stack.pop()
            if derivation in self._derivations:
                continue
            missing = [source for source in _sources(derivation) if source not in self._derivations]
            if missing:
                stack += [derivation, *missing]  # The derivation comes up again once its sources are written.
            elif derivation.cited:
                self._derivations[derivation] = self._nested_step(derivation.cited)
            else:
                summands = [self._summand(summand) for summand in derivation.summands]
                self._derivations[derivation] = self._sum(summands, *derivation.poly.shape)
        return self._derivations[proof]

    def poly(self, poly: Poly) -> int:
        """The node of a polynomial."""
        terms = [
            self._scaled(coefficient, self._monomial(monomial, poly.rows))
            for monomial, coefficient in poly.terms.items()
        ]
        return self._sum(terms, *poly.shape)

    def _step(self, *step: object) -> int:
        """The index of this step, which is appended if it is new."""
        return self.indices.setdefault(step, self._first_index + len(self.indices))

    def _combined(self, op: str, operands: list[int]) -> int:
        """The node of a sum or a product. That of a single operand is the operand itself."""
        return operands[0] if len(operands) == 1 else self._step(op, *operands)

    def _sum(self, operands: list[int], rows: Size, columns: Size) -> int:
        """The node of a sum of this shape, which may be empty."""
        return self._combined("add", operands) if operands else self._step("zero", rows, columns)

    def _scaled(self, coefficient: Coefficient, index: int) -> int:
        """The node of a number times a node."""
        if coefficient == 1:
            return index
        number = self._step("number", str(coefficient.numerator), str(coefficient.denominator))
        return self._step("scale", number, index)

    def _summand(self, summand: ProofSummand) -> int:
        """The node of a summand whose source has been written."""
        index = self._derivations[summand.source]
        for op, left, right in summand.context:
            before = [] if left is None else [self.poly(left)]
            after = [] if right is None else [self.poly(right)]
            index = self._step(op, *before, index, *after)
        return self._scaled(summand.coefficient, index)

    def _monomial(self, monomial: Monomial, rows: Size) -> int:
        """The node of a monomial with that many rows."""
        matrix = self._word(monomial.word) if monomial.word else self._step("identity", rows)
        if not monomial.atoms:
            return matrix
        scalar = self._combined("mul", [self._word(atom) for atom in monomial.atoms])
        return self._step("scale", scalar, matrix)

    def _word(self, word: str) -> int:
        """The node of a word that is not empty."""
        if word not in self._words:
            self._words[word] = self._combined("mul", [self._token(token) for token in tokens(word)])
        return self._words[word]

    def _token(self, token: str) -> int:
        """The node of a Kronecker product or of a letter."""
        if len(token) > 1:
            return self._combined("kron", [self._word(factor) for factor in factors(token)])
        letter = self._alphabet.letters[token]
        index = letter.origin if isinstance(letter.origin, int) else self._nested_step(letter.origin)
        return self._step("transpose", index) if letter.transposed else index

    def _nested_step(self, step: NestedStep) -> int:
        """The node of a step whose arguments may be polynomials, derivations or further steps."""
        op, *arguments = step
        written = [self._argument(argument) for argument in arguments]
        match op, written:
            case "add" | "mul" | "kron", [int(only_operand)]:
                return only_operand
        return self._step(op, *written)

    def _argument(self, argument: object) -> object:
        """An argument of a nested step as the certificate has it. Indices, names and sizes stay as they are."""
        if isinstance(argument, Poly):
            return self.poly(argument)
        if isinstance(argument, Derivation):
            return self._derivations[argument]
        if isinstance(argument, tuple) and argument and isinstance(argument[0], str):
            return self._nested_step(argument)
        return argument


def _sources(derivation: Derivation) -> list[Derivation]:
    """The derivations on which this one rests directly, each once: its summands' sources, and cited premises."""
    sources = [summand.source for summand in derivation.summands]
    sources += [argument for argument in derivation.cited if isinstance(argument, Derivation)]
    return list(dict.fromkeys(sources))


def certificate_steps(statement: Statement, alphabet: Alphabet, proof: Derivation) -> list[Node]:
    """The steps of a certificate for this proof. They hold only what it depends on, and each result once."""
    writer = _StepWriter(statement, alphabet)
    index = writer.derivation(proof)
    # The checker takes the last step as the result, but ``index`` may be an earlier one. A sum of one term repeats it.
    last_step = ("add", index)
    return [*writer.indices, last_step]


def leftover_text(statement: Statement, alphabet: Alphabet, poly: Poly) -> str:
    """The smallest few terms of a polynomial in print, with the number of the others."""
    smallest_terms = dict(sorted(poly.terms.items())[:_TERMS_SHOWN])
    writer = _StepWriter(statement, alphabet)
    index = writer.poly(Poly(poly.rows, poly.columns, smallest_terms))
    # The printer shows only nodes of a statement, so the steps for the terms are appended to a copy of this one.
    extended = Statement.from_json(statement.to_json() | {"nodes": [*statement.nodes, *writer.indices]})
    text = Printer(extended).show(index)
    hidden_count = len(poly.terms) - len(smallest_terms)
    return f"{text} + {hidden_count:,} more" if hidden_count else text
