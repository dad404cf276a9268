"""What the search found, written out: as the steps of a certificate, or as leftover terms."""

from typing import Any

from .._terms.printing import Printer
from .._terms.statement import Node, Size, Statement
from .algebra import Monomial, Poly, Step, Zero
from .words import Alphabet, factors, tokens

_TERMS_SHOWN = 8


class _Writer:
    """Numbers new nodes from ``first`` on, and writes none twice."""

    def __init__(self, alphabet: Alphabet, first: int) -> None:
        self._alphabet, self._first = alphabet, first
        self.nodes: dict[Node, int] = {}
        self.written: dict[Zero, int] = {}
        self._words: dict[str, int] = {}

    def node(self, *node: Any) -> int:
        if node[0] in ("add", "mul", "kron") and len(node) == 2:
            return node[1]
        return self.nodes.setdefault(node, self._first + len(self.nodes))

    def expression(self, given: Any) -> Any:
        """The node of a polynomial, a zero or a nested step. Indices, names and sizes stay as they are."""
        if isinstance(given, Poly | Zero):
            return self.poly(given) if isinstance(given, Poly) else self.written[given]
        nested = isinstance(given, tuple) and given and isinstance(given[0], str)
        return self.node(*map(self.expression, given)) if nested else given

    def _token(self, token: str) -> int:
        if len(token) > 1:
            return self.node("kron", *map(self._word, factors(token)))
        _, _, origin, transposed = self._alphabet.letters[token]
        letter = self.expression(origin)
        return self.node("transpose", letter) if transposed else letter

    def _word(self, word: str) -> int:
        if word not in self._words:
            self._words[word] = self.node("mul", *map(self._token, tokens(word)))
        return self._words[word]

    def scaled(self, value: Any, node: int) -> int:
        number = str(value.numerator), str(value.denominator)
        return node if value == 1 else self.node("scale", self.node("number", *number), node)

    def _monomial(self, monomial: Monomial, rows: Size) -> int:
        matrix = self._word(monomial.word) if monomial.word else self.node("identity", rows)
        if not monomial.atoms:
            return matrix
        return self.node("scale", self.node("mul", *map(self._word, monomial.atoms)), matrix)

    def total(self, nodes: list[int], like: Poly) -> int:
        return self.node("add", *nodes) if nodes else self.node("zero", like.rows, like.columns)

    def poly(self, poly: Poly) -> int:
        terms = [self.scaled(value, self._monomial(monomial, poly.rows)) for monomial, value in poly.terms.items()]
        return self.total(terms, poly)

    def step(self, step: Step, source: int) -> int:
        for op, left, right in step.context:
            before, after = ([] if side is None else [self.poly(side)] for side in (left, right))
            source = self.node(op, *before, source, *after)
        return self.scaled(step.coefficient, source)


def certificate_steps(statement: Statement, alphabet: Alphabet, proof: Zero) -> list[Node]:
    """Only what the proof depends on, each intermediate result once."""
    writer = _Writer(alphabet, len(statement.nodes))
    written, stack = writer.written, [proof]
    while stack:
        zero = stack.pop()
        sources = [step.source for step in zero.steps] + [one for one in zero.cited if isinstance(one, Zero)]
        missing = [source for source in dict.fromkeys(sources) if source not in written]
        if missing:
            stack += [zero, *missing]
        elif zero.cited:
            written[zero] = writer.expression(zero.cited)
        elif zero not in written:
            written[zero] = writer.total([writer.step(step, written[step.source]) for step in zero.steps], zero.poly)
    return [*writer.nodes, ("add", written[proof])]


def leftover_text(statement: Statement, alphabet: Alphabet, poly: Poly) -> str:
    """The smallest few terms."""
    shown = poly._replace(terms=dict(sorted(poly.terms.items())[:_TERMS_SHOWN]))
    writer = _Writer(alphabet, len(statement.nodes))
    top, content = writer.poly(shown), statement.to_json()
    text = Printer(Statement.from_json(content | {"nodes": [*statement.nodes, *writer.nodes]})).show(top)
    hidden = len(poly.terms) - len(shown.terms)
    return f"{text} + {hidden:,} more" if hidden else text
