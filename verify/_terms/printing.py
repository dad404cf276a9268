"""The nodes of a statement as formulas, in any style: plain text, MathML or LaTeX.

A node is one matrix of a `Statement`, and is referred to by its index. The `Printer` decides what a formula holds and
where it needs parentheses, and a *style* (see `style`) writes each piece. A node that has an *abbreviation* is printed
as that name, except in its own definition.

A formula is printed as it was written, but for this: nested sums and products lose their parentheses, the scalars of a
product come first and as one fraction, xᵀx is ‖x‖², and det(a Iₙ) is aⁿ. A size is printed where it matters to the
truth and no *letter*, which is a named matrix or scalar, shows it: tr(I) depends on the size of I, and prints as
tr_n(I).
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Generic, NamedTuple, cast, overload

from .statement import Statement, operands
from .style import Style, Written
from .text import Text, size_text

_EXPONENTS = {"transpose": "T", "inverse": "−1", "pinv": "+"}


class Binding(IntEnum):
    """How tightly a formula holds together. It needs parentheses in a place that asks for more."""

    SUM = 0
    KRON = 1
    PRODUCT = 2
    ATOM = 3


class _Formula(NamedTuple, Generic[Written]):
    """A printed node, and how tightly it holds together."""

    text: Written
    binding: Binding


class _SignedText(NamedTuple, Generic[Written]):
    """A printed summand without its sign, and that sign."""

    text: Written
    is_negative: bool = False


class Printer(Generic[Written]):
    """Prints the nodes of one statement in one style, by default as plain text."""

    @overload
    def __init__(self: "Printer[str]", statement: Statement) -> None: ...

    @overload
    def __init__(self, statement: Statement, style: Style[Written]) -> None: ...

    def __init__(self, statement: Statement, style: Style[Written] | None = None) -> None:
        self._statement = statement
        self._style = cast(Style[Written], Text()) if style is None else style

    def show(self, index: int, level: Binding = Binding.SUM) -> Written:
        """The formula of a node, in parentheses if it binds more weakly than the level."""
        if index in self._statement.names:
            return self._style.name(self._statement.names[index])
        formula = self._spelled_out(index)
        return formula.text if formula.binding >= level else self._style.fenced(formula.text)

    def relation(self, left: Written, sign: str, right: Written) -> Written:
        """Two formulas with a sign such as = between them."""
        return self._style.row([left, self._style.operator(sign), right])

    def identity(self) -> Written:
        """The equation lhs = rhs."""
        return self.relation(self.show(self._statement.lhs), "=", self.show(self._statement.rhs))

    def identity_in_pieces(self) -> list[Written]:
        """The equation lhs = rhs, cut in front of = and of each sign of the outermost sums, where a line may break."""
        left_pieces = self._pieces_of_side(self._statement.lhs)
        right_pieces = self._pieces_of_side(self._statement.rhs)
        right_pieces[0].insert(0, self._style.operator("="))
        return [self._style.row(piece) for piece in left_pieces + right_pieces]

    def definitions(self) -> list[Written]:
        """For each abbreviation, the equation that defines it."""
        return [
            self.relation(self._style.name(name), "=", self._spelled_out(index).text)
            for index, name in sorted(self._statement.names.items())
        ]

    # One node

    def _visible_operation(self, index: int) -> str | None:
        """The operation of a node; None if an abbreviation hides it."""
        return None if index in self._statement.names else self._statement.operation(index)

    def _spelled_out(self, index: int) -> _Formula[Written]:
        """The formula of a node, even if it has an abbreviation."""
        style = self._style
        norm = self._norm(index)  # The printed ‖x‖ if the node is xᵀx, and likewise for tr(XᵀX).
        if norm is not None:
            return _Formula(style.raised(norm, "2"), Binding.PRODUCT)
        match self._statement.nodes[index]:
            case ("add", *summands):
                return self._sum(self._summands(summands))
            # A product is printed as a sum of one summand, which puts its minus sign in front. So is a number below.
            case ("mul" | "scale", *factors):
                return self._sum([self._product(self._factors(factors))])
            case ("number", numerator, "1") if numerator.isdigit():  # A whole number from 0 on needs no parentheses.
                return _Formula(style.row([self._product([index]).text]), Binding.ATOM)
            case ("number", _, _):
                return self._sum([self._product([index])])
            case ("kron", first, *others):
                pieces = [self.show(first, Binding.PRODUCT)]
                for factor in others:
                    pieces += [style.operator("⊗"), self.show(factor, Binding.PRODUCT)]
                return _Formula(style.row(pieces), Binding.KRON)
            case ("transpose" | "inverse" | "pinv" as operation, operand):
                return _Formula(self._raised(operand, _EXPONENTS[operation]), Binding.PRODUCT)
            case ("trace" | "det" | "vec" as operation, operand):
                return self._function(operation, operand)
            case ("other", text, *_):  # What has no rules is kept as sympy's text. As a factor it gets parentheses.
                return _Formula(style.words(text), Binding.KRON)
        return _Formula(self._atom(index), Binding.ATOM)

    def _atom(self, index: int) -> Written:
        """The formula of a node that never needs parentheses: a letter, a constant, or one that has its own fences."""
        style = self._style
        match self._statement.nodes[index]:
            case ("symbol", name, _, _):
                return style.name(name)
            case ("identity", size) if index in self._loosely_sized:  # Its size matters, and no letter shows it.
                return style.lowered(style.name("I"), style.size(size_text(size)))
            case ("identity", _):
                return style.name("I")
            case ("zero", _, _):
                return style.number("0")
            case ("part", _, position):  # A block of columns of an identity.
                return style.name(f"E_{position + 1}")
            case ("commutation", rows, columns):  # The Π with Π vec(X) = vec(Xᵀ) for X of that shape.
                return style.lowered(style.name("Π"), style.size(f"{size_text(rows)},{size_text(columns)}"))
            case ("block", *grid):
                return style.grid([list(map(self.show, row)) for row in grid])
            case ("sqrt", square):  # The root of xᵀx is printed as ‖x‖.
                norm = self._norm(square)
                return style.root(self.show(square)) if norm is None else norm
            case ("differential", function, changes):  # As in ∂[X → E](F), where the letter X changes by E.
                arrows = [self.relation(self.show(letter), "→", self.show(change)) for letter, change in changes]
                return style.applied(style.joined([style.operator("∂"), style.grid([arrows])]), self.show(function))
        raise ValueError(f"node {index} has no known operation")

    def _raised(self, base: int, exponent: str) -> Written:
        """The formula of a node with an exponent. The transpose of an inverse is X⁻ᵀ."""
        if exponent == "T" and self._visible_operation(base) == "inverse":
            return self._raised(self._statement.operand(base), "−T")
        return self._style.raised(self.show(base, Binding.ATOM), exponent)

    def _function(self, operation: str, argument: int) -> _Formula[Written]:
        """The formula of the trace, determinant or vec of the node ``argument``.

        If that node holds no matrix letter, its number of rows becomes an index of the function, as in tr_n(I).
        """
        style = self._style
        size = size_text(self._statement.shapes[argument].rows)
        if operation == "det" and self._visible_operation(argument) == "scale":
            _, scalar, matrix = self._statement.nodes[argument]
            if self._visible_operation(matrix) == "identity":  # det(a Iₙ) is aⁿ.
                return _Formula(style.raised(self.show(scalar, Binding.ATOM), size), Binding.PRODUCT)
        name = style.function("tr" if operation == "trace" else operation)
        if not self._has_matrix_letter(argument):
            name = style.lowered(name, style.size(size))
        return _Formula(style.applied(name, self.show(argument)), Binding.ATOM)

    def _norm(self, square: int) -> Written | None:
        """The printed ‖x‖ if the node is xᵀx, or ‖X‖_F if it is tr(XᵀX). None for any other node."""
        statement = self._statement
        is_trace = self._visible_operation(square) == "trace"
        product = statement.operand(square) if is_trace else square
        if self._visible_operation(product) != "mul":
            return None
        factors = operands(statement.nodes[product])
        if len(factors) != 2 or not statement.is_scalar(square):
            return None
        left, right = factors
        if statement.nodes[left] != ("transpose", right):
            return None
        # Without a matrix letter, the trace is printed with its size as an index. A norm would not show that size.
        if is_trace and not self._has_matrix_letter(square):
            return None
        norm = self._style.fenced(self.show(right), "‖", "‖")
        return self._style.lowered(norm, self._style.name("F")) if is_trace else norm

    # Sums

    def _summands(self, indices: Iterable[int]) -> list[_SignedText[Written]]:
        """The printed summands of the sum of these nodes, however it is bracketed."""
        summands = []
        for index in indices:
            operation = self._visible_operation(index)
            if operation == "add":
                summands += self._summands(operands(self._statement.nodes[index]))
            elif operation == "kron":  # As a summand it needs no parentheses, which it would get as a factor.
                summands.append(_SignedText(self.show(index)))
            else:
                # Any other summand is printed as a product, if only of one factor. That splits off its minus sign.
                summands.append(self._product(self._factors([index])))
        return summands

    def _with_signs(self, summands: Sequence[_SignedText[Written]]) -> list[list[Written]]:
        """For each summand of a sum, its sign and its text. The first one goes without a +."""
        pieces = []
        for position, summand in enumerate(summands):
            if summand.is_negative:
                pieces.append([self._style.operator("−"), summand.text])
            elif position > 0:
                pieces.append([self._style.operator("+"), summand.text])
            else:
                pieces.append([summand.text])
        return pieces

    def _sum(self, summands: Sequence[_SignedText[Written]]) -> _Formula[Written]:
        """The formula of a sum. A single summand without a minus sign binds like the product that it is."""
        text = self._style.row([piece for pieces in self._with_signs(summands) for piece in pieces])
        if len(summands) == 1 and not summands[0].is_negative:
            return _Formula(text, Binding.PRODUCT)
        return _Formula(text, Binding.SUM)

    def _pieces_of_side(self, side: int) -> list[list[Written]]:
        """The sign and the text of each summand of a side. A side that is no sum is one piece."""
        if self._visible_operation(side) != "add":
            return [[self.show(side)]]
        return self._with_signs(self._summands([side]))

    # Products

    def _factors(self, indices: Iterable[int]) -> list[int]:
        """The factors of the product of these nodes, however it is bracketed.

        An abbreviation stays whole. So does a scalar such as xᵀy, since it is moved to the front as one.
        """
        is_scalar = self._statement.is_scalar
        factors = []
        for index in indices:
            inner_factors = operands(self._statement.nodes[index])
            is_product = self._visible_operation(index) in ("mul", "scale")
            if is_product and (not is_scalar(index) or all(map(is_scalar, inner_factors))):
                factors += self._factors(inner_factors)
            else:
                factors.append(index)
        return factors

    def _product(self, factors: Sequence[int]) -> _SignedText[Written]:
        """The printed product of these factors: first the scalars as one fraction, then the matrices in their order.

        A scalar that occurs several times becomes a power. The sign of the numbers is returned apart from the text.
        """
        statement = self._statement
        style = self._style
        is_negative = False
        above: list[Written] = []
        below: list[Written] = []
        for scalar, power in Counter(filter(statement.is_scalar, factors)).items():
            match statement.nodes[scalar]:
                case ("number", numerator_text, denominator_text):
                    numerator = int(numerator_text) ** power
                    denominator = int(denominator_text) ** power
                    if (numerator < 0) != (denominator < 0):
                        is_negative = not is_negative
                    if abs(numerator) != 1:
                        above.append(style.number(str(abs(numerator))))
                    if abs(denominator) != 1:
                        below.append(style.number(str(abs(denominator))))
                case ("identity", _):
                    pass  # It is the number 1.
                case ("inverse", divisor) if scalar not in statement.names:  # An abbreviated inverse keeps its name.
                    below.append(self._scalar_factor(divisor, power))
                case _:
                    above.append(self._scalar_factor(scalar, power))

        pieces = above
        if below:
            pieces = [style.fraction(self._or_one(above), below)]
        for factor in factors:
            if not statement.is_scalar(factor):
                pieces.append(self.show(factor, Binding.PRODUCT))
        return _SignedText(style.row(self._or_one(pieces)), is_negative)

    def _or_one(self, printed_factors: list[Written]) -> list[Written]:
        """The printed factors of a product, or the number 1 if there are none."""
        return printed_factors if printed_factors else [self._style.number("1")]

    def _scalar_factor(self, scalar: int, power: int) -> Written:
        """The formula of a scalar node to a whole power from 1 on, as a factor of a product."""
        if power > 1:
            return self._raised(scalar, str(power))
        is_squared_norm = self._norm(scalar) is not None
        return self.show(scalar, Binding.PRODUCT if is_squared_norm else Binding.ATOM)

    # Sizes that no letter shows

    def _has_matrix_letter(self, index: int) -> bool:
        """Whether a node is built from some letter that is not a scalar."""
        letters = self._statement.below(index).intersection(self._statement.having("symbol"))
        return not all(map(self._statement.is_scalar, letters))

    @cached_property
    def _loosely_sized(self) -> set[int]:
        """The nodes whose size matters to the truth and is fixed by no letter. An identity among them prints its size.

        They are the matrices within two kinds of nodes that hold no matrix letter:

        - a Kronecker factor or a block inside a trace, a determinant or a vec, such as the I of tr(I ⊗ A);
        - the two sides of an assumption.
        """
        statement = self._statement
        within_functions = statement.below(*statement.having("trace", "det", "vec"))
        loose = []
        for index in within_functions.intersection(statement.having("kron", "block")):
            loose += [operand for operand in operands(statement.nodes[index]) if not self._has_matrix_letter(operand)]
        for left, right in statement.assumptions:
            # An assumption X = X says only that X exists, and is passed over.
            if left != right and not (self._has_matrix_letter(left) or self._has_matrix_letter(right)):
                loose += [left, right]
        return {index for index in statement.below(*loose) if not statement.is_scalar(index)}
