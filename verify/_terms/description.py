"""A statement in words, with everything that it rests on.

A *statement* is an identity with its assumptions, and a *certificate* is its stored proof. A *condition* is something
that the identity relies on, such as an equation or an inverse that has to exist. For a certificate, the checker returns
the conditions. Without a certificate, the *stated* conditions are read off the statement, and they include all that the
checker could return. Formulas are written in a *style*, such as plain text or MathML.
"""

from .._checker import Conditions
from .printing import Printer
from .statement import Size, Statement
from .style import Style, Written
from .text import Text, shape_text, size_text


def stated_conditions(statement: Statement) -> Conditions:
    """The conditions that a statement assumes, whether or not it has a proof.

    All but the sizes refer to its *nodes*, the matrices and scalars that it is built from, by their indices.
    """
    size_names = statement.size_names
    under_roots = map(statement.operand, statement.having("sqrt"))
    letters = statement.having("symbol")
    return Conditions(
        equations=list(statement.assumptions),
        positive=list(statement.positive),
        invertible=list(map(statement.operand, statement.having("inverse"))),
        not_negative=[index for index in under_roots if not statement.is_evidently_not_negative(index)],
        # A pseudoinverse has a differential only where its matrix keeps its rank.
        constant_rank=list(map(statement.operand, statement.differentiated("pinv"))),
        # A size such as m − n is assumed not to be negative.
        sizes=sorted(filter(_has_difference, statement.sizes)),
        # A scalar that has the name of a size is that whole number.
        scalars_that_are_sizes=[index for index in letters if statement.symbol_name(index) in size_names],
    )


def _has_difference(size: Size) -> bool:
    """Whether the size, a polynomial such as m − n, has a negative coefficient, and so could be negative."""
    return any(coefficient < 0 for _, coefficient in size)


def equation_texts(statement: Statement, conditions: Conditions, style: Style[Written]) -> list[Written]:
    """The formula of each equation among the conditions."""
    printer = Printer(statement, style)
    return [printer.relation(printer.show(left), "=", printer.show(right)) for left, right in conditions.equations]


def condition_texts(statement: Statement, conditions: Conditions, style: Style[Written]) -> list[Written]:
    """The formula of each condition that is neither an equation nor an inverse."""
    printer = Printer(statement, style)
    zero = style.number("0")

    # The conditions name each matrix or scalar by its index in the statement. Only the sizes are polynomials.
    def remark(index: int, words: str) -> Written:
        return style.row([printer.show(index), style.words(words)])

    def positive(index: int) -> Written:
        if statement.is_scalar(index):
            return printer.relation(printer.show(index), ">", zero)
        return remark(index, "is positive definite")

    return [
        *map(positive, conditions.positive),
        *(printer.relation(printer.show(index), "≥", zero) for index in conditions.not_negative),
        *(printer.relation(style.size(size_text(size)), "≥", zero) for size in conditions.sizes),
        *(remark(index, "is a size") for index in conditions.scalars_that_are_sizes),
        *(remark(index, "keeps its rank") for index in conditions.constant_rank),
    ]


def describe(statement: Statement, conditions: Conditions | None = None) -> list[str]:
    """The lines of a statement in plain text: the identity, and one for each kind of thing that it rests on.

    The conditions are by default the stated ones. No list is ever cut short.
    """
    if conditions is None:
        conditions = stated_conditions(statement)
    style = Text()
    printer = Printer(statement, style)
    # The named matrices, by their indices in the statement.
    matrices = [index for index in statement.having("symbol") if not statement.is_scalar(index)]
    formulas_by_opening = {
        "for": [f"{statement.symbol_name(index)} {shape_text(statement.shapes[index])}" for index in matrices],
        "where": printer.definitions(),  # What each abbreviation stands for.
        "assuming": equation_texts(statement, conditions, style) + condition_texts(statement, conditions, style),
        "assuming that the inverse exists of": list(map(printer.show, conditions.invertible)),
    }
    lines = [printer.identity()]
    for opening, formulas in formulas_by_opening.items():
        if formulas:
            lines.append(f"  {opening} {', '.join(formulas)}")
    return lines
