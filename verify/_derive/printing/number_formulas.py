"""The three relative condition numbers of a theory as formulas, which are those of `Theory.cond` with L = I.

Let f be the output, G the Gram form with all weights 1, and K_X the block of the Kronecker form for the datum X. With
s = Σ |K_X| vec(|X|), where |·| is taken entry by entry, they are

    normwise        √(‖G‖₂ Σ ‖X‖_F²) / ‖f‖_F
    mixed           ‖s‖_∞ / ‖vec(f)‖_∞
    componentwise   ‖s / vec(f)‖_∞, with the quotient taken entry by entry

A zero of the data adds nothing to s, as with ``zeros="keep"``. The formulas use those letters, or others if they are
taken, and a *legend* says what each stands for.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..._terms.breaking import widest_rigid
from ..._terms.sketch import Leaf, Sketch, Sketching
from ..._terms.statement import ONE, SCALAR, NodeShape
from ..._terms.widths import page_width
from ..system import System
from .naming import FreeLetters
from .typesetting import PAGE_MEASURE


class NumberLetters(NamedTuple):
    """The letters for the Kronecker form, the Gram form, the sum over the data, and an output that is no letter."""

    kronecker: str
    gram: str
    total: str
    output: str

    @classmethod
    def taken_from(cls, letters: FreeLetters) -> "NumberLetters":
        """The usual letters, as far as they are free."""
        return cls(letters.take("KDC"), letters.take("GΓW"), letters.take("sgh"), letters.take("fzq"))


class NumberFormulas:
    """The formulas of one system, as sketches."""

    def __init__(self, system: System, letters: NumberLetters, style: Sketching) -> None:
        self._system = system
        self._letters = letters
        self._style = style
        self._has_letter_as_output = system.statement.operation(system.result) == "symbol"
        output_name = system.statement.symbol_name(system.result) if self._has_letter_as_output else letters.output
        self._output = style.name(output_name)
        self._has_scalar_output = system.output_shape == SCALAR

    def legend(self) -> list[Sketch]:
        """What the letters stand for."""
        style = self._style
        blocks = [self._block(name) for name in self._system.data]
        kronecker = style.grid([blocks]) if len(blocks) > 1 else blocks[0]
        gram_words = "for the Gram form with all weights 1" if self._system.weights else "for the Gram form"
        legend = [
            style.row([kronecker, style.words("for the Kronecker form")]),
            style.row([style.name(self._letters.gram), style.words(gram_words)]),
        ]
        if not self._has_letter_as_output:
            legend.append(style.row([self._output, style.words("for the output")]))
        return legend

    def total(self) -> Sketch:
        """The equation s = Σ |K_X| vec(|X|)."""
        style = self._style
        summands = []
        for name in self._system.data:
            magnitudes = self._as_column(self._absolute(style.name(name)), self._system.shape(name))
            summands.append(style.row([self._absolute(self._block(name)), magnitudes]))
        return style.row([style.name(self._letters.total), style.operator("="), self._sum(summands)])

    def conventions(self) -> Sketch:
        """How to read the formulas, and which of the rules for zeros they follow."""
        entrywise = "Absolute values" if self._has_scalar_output else "Absolute values and quotients"
        words = self._style.words(f"{entrywise} go entry by entry. Zeros are exact, as with")
        return self._style.row([words, Leaf("code", 'zeros="keep".')])

    def normwise(self) -> Sketch:
        """The normwise number."""
        style = self._style
        gram = style.name(self._letters.gram)
        if not self._has_scalar_output:
            gram = self._norm(gram, style.number("2"))
        data_norms = [self._euclidean_norm(style.name(name), self._system.shape(name)) for name in self._system.data]
        output_norm = self._euclidean_norm(self._output, self._system.output_shape)
        if len(data_norms) == 1:
            return style.fraction([data_norms[0], style.root(gram)], [output_norm])
        squares = self._sum([style.raised(norm, "2") for norm in data_norms])
        number = style.fraction([style.root(style.row([gram, style.fenced(squares)]))], [output_norm])
        if page_width(number) <= widest_rigid(PAGE_MEASURE):
            return number
        # Beside the fraction, a long sum can be broken.
        return style.row([style.fraction([style.root(gram)], [output_norm]), style.root(squares)])

    def mixed(self) -> Sketch:
        """The mixed number."""
        style = self._style
        total = style.name(self._letters.total)
        if self._has_scalar_output:
            return style.fraction([total], [self._absolute(self._output)])
        output = self._as_column(self._output, self._system.output_shape)
        return style.fraction([self._largest_entry(total)], [self._largest_entry(output)])

    def componentwise(self) -> Sketch:
        """The componentwise number. For a scalar output it is the mixed one."""
        if self._has_scalar_output:
            return self.mixed()
        style = self._style
        output = self._as_column(self._output, self._system.output_shape)
        return self._largest_entry(style.fraction([style.name(self._letters.total)], [output]))

    def _block(self, name: str) -> Sketch:
        """The letter for the block of a datum. It needs no index if there is one datum."""
        letter = self._style.name(self._letters.kronecker)
        if len(self._system.data) == 1:
            return letter
        return self._style.lowered(letter, self._style.name(name))

    def _sum(self, summands: Sequence[Sketch]) -> Sketch:
        """The summands with plus signs between them."""
        pieces = [summands[0]]
        for summand in summands[1:]:
            pieces += [self._style.operator("+"), summand]
        return self._style.row(pieces)

    def _as_column(self, matrix: Sketch, shape: NodeShape) -> Sketch:
        """The vec of a matrix of that shape. A column is its own."""
        if shape.columns == ONE:
            return matrix
        return self._style.applied(self._style.function("vec"), matrix)

    def _absolute(self, matrix: Sketch) -> Sketch:
        """The absolute values of the entries."""
        return self._style.fenced(matrix, "|", "|")

    def _norm(self, matrix: Sketch, index: Sketch) -> Sketch:
        """The norm with that index."""
        return self._style.lowered(self._style.fenced(matrix, "‖", "‖"), index)

    def _largest_entry(self, column: Sketch) -> Sketch:
        """The ∞-norm."""
        return self._norm(column, self._style.operator("∞"))

    def _euclidean_norm(self, matrix: Sketch, shape: NodeShape) -> Sketch:
        """The 2-norm of the vec, as it is written for that shape: |a|, ‖b‖ or ‖A‖_F."""
        if shape == SCALAR:
            return self._absolute(matrix)
        if shape.columns == ONE:
            return self._style.fenced(matrix, "‖", "‖")
        return self._norm(matrix, self._style.name("F"))
