"""A statement in words, with everything that it rests on."""

from .._checker import Conditions
from .printing import Printer, Text, shape_text, size_text
from .statement import Statement


def stated_conditions(statement: Statement) -> Conditions:
    """What a statement assumes, whether or not it has a proof. A certificate gets its own from the checker."""
    nodes = statement.nodes
    size_names = statement.size_names
    roots = (nodes[index][1] for index in statement.having("sqrt"))
    return Conditions(
        equations=list(statement.assumptions),
        positive=list(statement.positive),
        invertible=[nodes[index][1] for index in statement.having("inverse")],
        not_negative=[index for index in roots if not statement.is_evidently_not_negative(index)],
        constant_rank=[nodes[index][1] for index in statement.differentiated("pinv")],
        sizes=sorted(size for size in statement.sizes if any(count < 0 for _, count in size)),
        scalars_that_are_sizes=[index for index in statement.having("symbol") if nodes[index][1] in size_names],
    )


def equation_texts(statement: Statement, conditions: Conditions, style: Text) -> list[str]:
    printer = Printer(statement, style)
    return [printer.relation(printer.show(left), "=", printer.show(right)) for left, right in conditions.equations]


def condition_texts(statement: Statement, conditions: Conditions, style: Text) -> list[str]:
    """The conditions besides the equations and the inverses."""
    printer = Printer(statement, style)
    zero = style.number("0")

    def remark(index: int, words: str) -> str:
        return style.row([printer.show(index), style.words(words)])

    def positive(index: int) -> str:
        if statement.is_scalar(index):
            return printer.relation(printer.show(index), ">", zero)
        return remark(index, "is positive definite")

    return [
        *map(positive, conditions.positive),
        *(printer.relation(printer.show(index), "≥", zero) for index in conditions.not_negative),
        *(printer.relation(style.name(size_text(size)), "≥", zero) for size in conditions.sizes),
        *(remark(index, "is a size") for index in conditions.scalars_that_are_sizes),
        *(remark(index, "keeps its rank") for index in conditions.constant_rank),
    ]


def describe(statement: Statement, conditions: Conditions | None = None) -> list[str]:
    """The identity, and a line for each kind of thing that it rests on. By default those are the stated conditions."""
    conditions = conditions or stated_conditions(statement)
    style = Text()
    printer = Printer(statement, style)
    matrices = [index for index in statement.having("symbol") if not statement.is_scalar(index)]
    parts = {
        "for": [f"{statement.nodes[index][1]} {shape_text(statement.shapes[index])}" for index in matrices],
        "where": printer.definitions(),
        "assuming": equation_texts(statement, conditions, style) + condition_texts(statement, conditions, style),
        "assuming that the inverse exists of": list(map(printer.show, conditions.invertible)),
    }
    return [printer.identity(), *(f"  {lead} {', '.join(items)}" for lead, items in parts.items() if items)]
