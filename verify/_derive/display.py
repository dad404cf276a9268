"""A theory as labelled rows of formulas, and those as text, LaTeX and HTML."""

from collections.abc import Mapping
from html import escape
from typing import Any, NamedTuple

from eils._support.spelling import printable

from .._claims.running import generality
from .._prover.verdict import Verdict, may_be_vacuous
from .._terms.description import condition_texts, stated_conditions
from .._terms.latex import LaTeX
from .._terms.mathml import MathML
from .._terms.printing import Printer
from .._terms.text import Text, size_text
from .forms import Forms
from .graph import Graph
from .proofs import conditions
from .system import System

TITLES = {"derivative": "derivative", "adjoint": "adjoint", "kronecker": "Kronecker form", "gram": "Gram form"}


class Row(NamedTuple):
    """A list of formulas, or with ``stacked`` a line for each. A ``warning`` says what is not proved."""

    label: str
    formulas: list[str]
    stacked: bool = False
    warning: str = ""


def doubt(verdict: Verdict) -> str:
    """What is wrong with a verdict; empty if nothing is."""
    if not verdict:
        return f"NOT PROVED ({verdict.status})"
    return "UNCONFIRMED (no instance of the conditions is known)" * may_be_vacuous(verdict)


def evidence(verdicts: Mapping[str, Verdict]) -> str:
    """One sentence about all four forms, since their proofs rest on each other."""
    if faults := [f"the {TITLES[form]} is {doubt(verdict)}" for form, verdict in verdicts.items() if doubt(verdict)]:
        return f"DO NOT RELY ON THESE FORMULAS: {'; '.join(faults)}."
    statements = [verdict._statement for verdict in verdicts.values() if verdict._statement]
    return f"All four forms are {generality(statements)}, wherever the Jacobian is regular and those conditions hold."


class Display:
    def __init__(self, system: System, forms: Forms, verdicts: Mapping[str, Verdict]) -> None:
        self._system, self._forms, self._verdicts = system, forms, verdicts
        self._formulas = [forms.derivative, *forms.adjoint, forms.kronecker, forms.gram, *forms.inverted]
        self._graph = Graph([*conditions(system, forms), *((one, one) for one in self._formulas)], forms.names)

    def stated(self, style: Text) -> list[Row]:
        """The problem as it was understood, which owes nothing to the derivation."""
        system, printer = self._system, Printer(self._system.statement, style)

        def letter(name: str) -> str:
            if system.statement.is_scalar(system.nodes[name]):
                return style.name(name)
            rows, columns = (style.name(size_text(size)) for size in system.shape(name))
            return style.row([style.name(name), style.operator(":"), rows, style.operator("×"), columns])

        def equations(pairs: list[tuple[int, int]]) -> list[str]:
            return [style.row([printer.show(left), style.operator("="), printer.show(right)]) for left, right in pairs]

        conditions = condition_texts(system.statement, stated_conditions(system.statement), style)
        rows = [
            Row("equations", equations(system.sides) + printer.definitions()),
            Row("unknowns", list(map(letter, system.unknowns))),
            Row("data", list(map(letter, system.data))),
            Row("weights", [style.name(weight.name) for weight in system.weights.values()]),
            Row("constants", list(map(letter, system.constants))),
            Row("output", [printer.show(system.result)]),
            Row("assuming", equations(system.facts) + conditions),
        ]
        return [row for row in rows if row.formulas]

    def rows(self, style: Text) -> list[Row]:
        graph, forms, printer = self._graph, self._forms, Printer(self._graph.statement, style)
        nodes = graph.statement.nodes

        def show(formula: Any) -> str:
            """A scalar stands without the 1×1 identity that makes it a matrix."""
            op, *args = nodes[node := graph[formula]]
            bare = op == "scale" and graph.statement.is_scalar(node) and nodes[args[1]][0] == "identity"
            return printer.show(args[0] if bare else node)

        gradients = [
            style.row([style.lowered(style.operator("∇"), style.name(name)), style.operator("="), show(one)])
            for name, one in zip(self._system.data, forms.adjoint, strict=True)
        ]
        shown = {form: gradients if form == "adjoint" else [show(getattr(forms, form))] for form in TITLES}
        # Any other inverse stands in the equations, and would be listed twice if its terms were put in another order.
        used = graph.statement.below(*(graph[formula] for formula in self._formulas))
        inverses = [i for i in graph.statement.having("inverse") if i in used or nodes[nodes[i][1]][0] == "symbol"]
        inverted = [nodes[index][1] for index in inverses]
        stated = Printer(self._system.statement, style).definitions()
        rows = [
            Row("where", [line for line in printer.definitions() if line not in stated], True),
            Row("invertible", [printer.show(index) for index in inverted if nodes[index][0] != "number"]),
            *(Row(title, shown[form], True, doubt(self._verdicts[form])) for form, title in TITLES.items()),
        ]
        return self.stated(style) + [row for row in rows if row.formulas]

    @staticmethod
    def lines(rows: list[Row]) -> list[str]:
        found, width = [], max(map(len, TITLES.values()))
        for row in rows:
            texts = [row.warning] * bool(row.warning) + (row.formulas if row.stacked else [",  ".join(row.formulas)])
            found += [f"{'' if i else row.label:{width}}  {printable(text)}" for i, text in enumerate(texts)]
        return found

    def text(self) -> str:
        return "\n".join([*self.lines(self.rows(Text())), evidence(self._verdicts)])

    def latex(self) -> str:
        style, lines = LaTeX(), []
        for row in self.rows(style):
            texts = row.formulas if row.stacked else [r", \quad ".join(row.formulas)]
            texts = [style.words(row.warning)] * bool(row.warning) + texts
            lines += [f"& {'' if i else style.words(row.label)} && {text}" for i, text in enumerate(texts)]
        body = " \\\\\n".join(lines)
        return f"\\begin{{align*}}\n{body}\n\\end{{align*}}\n{evidence(self._verdicts)}\n"

    def html(self) -> str:
        lines = []
        for row in self.rows(MathML()):
            formulas = ("<br>" if row.stacked else ",&emsp;").join(f"<math>{one}</math>" for one in row.formulas)
            warning = f'<strong style="color:#b00020">{escape(row.warning)}</strong><br>' * bool(row.warning)
            cells = (
                f'<{tag} style="text-align:left">{text}</{tag}>'
                for tag, text in (("th", row.label), ("td", warning + formulas))
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return f"<table>{''.join(lines)}</table><p>{escape(evidence(self._verdicts))}</p>"
