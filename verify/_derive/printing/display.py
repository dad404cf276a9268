"""What the printout of a theory says: the problem, the forms of its derivative, its numbers, and the evidence.

A printout is a list of *topics*, each a label with its formulas, which `typesetting` writes as text, LaTeX or HTML. A
*node* is one matrix of a statement, by its index.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence

from ..._claims.running import generality
from ..._prover.verdict import Verdict, may_be_vacuous
from ..._terms.breaking import widest_rigid
from ..._terms.description import condition_texts, stated_conditions
from ..._terms.printing import Printer
from ..._terms.sketch import Leaf, Sketch, Sketching, listed_sketches
from ..._terms.statement import Equation, Statement
from ..._terms.style import Style, Written
from ..._terms.text import size_text
from ..forms import Forms
from ..graph import Graph
from ..system import System
from .naming import FreeLetters, name_parts
from .number_formulas import NumberFormulas, NumberLetters
from .typesetting import PAGE_MEASURE, Topic, as_html, as_latex, as_text, labelled

TITLES = {"derivative": "derivative", "adjoint": "adjoint", "kronecker": "Kronecker form", "gram": "Gram form"}
"""What each form is called in print."""


def doubt(verdict: Verdict) -> str:
    """What is wrong with a verdict; empty if nothing is."""
    if not verdict:
        return f"NOT PROVED ({verdict.status})"
    if may_be_vacuous(verdict):
        return "UNCONFIRMED (no instance of the conditions is known)"
    return ""


def evidence(verdicts: Mapping[str, Verdict]) -> str:
    """One sentence about all four forms, since their proofs rest on each other."""
    faults = [f"the {TITLES[form]} is {doubt(verdict)}" for form, verdict in verdicts.items() if doubt(verdict)]
    if faults:
        return f"DO NOT RELY ON THESE FORMULAS: {'; '.join(faults)}."
    statements = [verdict._statement for verdict in verdicts.values() if verdict._statement]
    return f"All four forms are {generality(statements)}, wherever the Jacobian is regular and those conditions hold."


def _coefficients(statement: Statement, node: int) -> Counter[int]:
    """A node as a sum of multiples of other nodes: the coefficient of each. Only signs are taken out."""
    coefficients: Counter[int] = Counter()
    match statement.nodes[node]:
        case ("add", *summands):
            for summand in summands:
                coefficients.update(_coefficients(statement, summand))
        case ("scale", factor, matrix) if statement.nodes[factor] == ("number", "-1", "1"):
            coefficients.subtract(_coefficients(statement, matrix))
        case ("zero", _, _):
            pass
        case _:
            coefficients[node] = 1
    return coefficients


def _assumed_structure(system: System, name: str) -> str | None:
    """The word "symmetric" or "skew" if an assumption says that of a matrix, in any arrangement such as X + Xᵀ = 0."""
    statement = system.statement
    letter = system.nodes[name]
    if statement.is_scalar(letter):
        return None
    for left, right in system.facts:
        difference = _coefficients(statement, left)
        difference.subtract(_coefficients(statement, right))
        terms = {statement.nodes[node]: coefficient for node, coefficient in difference.items() if coefficient}
        if terms.keys() == {statement.nodes[letter], ("transpose", letter)}:
            of_letter, of_transpose = terms.values()
            if abs(of_letter) == abs(of_transpose):
                return "skew" if of_letter == of_transpose else "symmetric"
    return None


def _free_changes(system: System, style: Sketching) -> list[Sketch]:
    """For each datum that is assumed to be symmetric or skew, the remark that its changes need not be."""
    remarks = []
    for name in system.data:
        structure = _assumed_structure(system, name)
        if structure is not None:
            words = style.words(f"is {structure}, but its changes are free. To tie them, pass")
            key = Leaf("code", "structure={" + json.dumps(name, ensure_ascii=False) + ":")
            value = Leaf("code", json.dumps(structure) + "}.")
            remarks.append(style.row([style.name(name), words, key, value]))
    return remarks


def _letter_with_shape(system: System, name: str, style: Style[Written]) -> Written:
    """A letter as in A : m × n. A scalar has only its name."""
    if system.statement.is_scalar(system.nodes[name]):
        return style.name(name)
    rows, columns = (style.size(size_text(size)) for size in system.shape(name))
    return style.row([style.name(name), style.operator(":"), rows, style.operator("×"), columns])


def _commutations(statement: Statement, style: Sketching) -> list[Sketch]:
    """What the commutation matrices Π of a statement do, by the example of the first. Empty if there is none."""
    nodes = statement.having("commutation")
    if not nodes:
        return []
    letter = Printer(statement, style).show(nodes[0])
    words = style.words("takes the vec of a matrix of that shape to the vec of its transpose")
    return [style.row([letter, words])]


def _without_identity(statement: Statement, node: int) -> int:
    """The scalar, if the node is one times the 1×1 identity that makes it a matrix. Otherwise the node."""
    match statement.nodes[node]:
        case ("scale", scalar, matrix) if statement.is_scalar(node) and statement.operation(matrix) == "identity":
            return int(scalar)
    return node


class Display:
    """The printout of one theory."""

    def __init__(self, system: System, forms: Forms, verdicts: Mapping[str, Verdict]) -> None:
        self._system = system
        self._verdicts = verdicts

        expressions = {form: [getattr(forms, form)] for form in TITLES} | {"adjoint": list(forms.adjoint)}
        printed = [*(expression for group in expressions.values() for expression in group), *forms.inverted]
        pairs = [(expression, expression) for expression in (*forms.inverted, *printed)]
        graph = Graph([*system.equations, *system.assuming, *pairs], forms.names)
        statement = graph.statement
        self._statement = statement
        self._nodes = {
            form: [_without_identity(statement, graph[expression]) for expression in group]
            for form, group in expressions.items()
        }

        # Any other inverse stands in the equations, and would be listed twice if its terms were put in another order.
        used = statement.below(*(graph[expression] for expression in printed))
        self._inverted = []
        for inverse in statement.having("inverse"):
            matrix = statement.operand(inverse)
            operation = statement.operation(matrix)
            if operation == "symbol" or (inverse in used and operation != "number"):
                self._inverted.append(matrix)

        letters = FreeLetters([*system.names, *forms.names, *graph.symbols, *statement.names.values()])
        self._number_letters = NumberLetters.taken_from(letters)
        formulas = [*self._inverted, *(node for nodes in self._nodes.values() for node in nodes)]
        name_parts(statement, formulas, letters, widest_rigid(PAGE_MEASURE))

    def stated(self, style: Style[Written]) -> dict[str, list[Written]]:
        """The problem as it was understood, which owes nothing to the derivation: the formulas under each label."""
        system = self._system
        printer = Printer(system.statement, style)

        def letters(names: Sequence[str]) -> list[Written]:
            return [_letter_with_shape(system, name, style) for name in names]

        def equations(pairs: Sequence[Equation]) -> list[Written]:
            return [printer.relation(printer.show(left), "=", printer.show(right)) for left, right in pairs]

        conditions = condition_texts(system.statement, stated_conditions(system.statement), style)
        formulas_by_label = {
            "equations": equations(system.sides) + printer.definitions(),
            "unknowns": letters(system.unknowns),
            "data": letters(system.data),
            "weights": [style.name(weight.name) for weight in system.weights.values()],
            "constants": letters(system.constants),
            "output": [printer.show(system.result)],
            "assuming": equations(system.facts) + conditions,
        }
        return {label: formulas for label, formulas in formulas_by_label.items() if formulas}

    @staticmethod
    def lines(stated: Mapping[str, list[str]]) -> list[str]:
        """The stated problem in plain text, with one line for each label however long it is. Suites store these."""
        return [labelled(label, ",  ".join(formulas)) for label, formulas in stated.items()]

    def text(self) -> str:
        """The printout as plain text."""
        return as_text(self._topics(Sketching(is_stacked=False)), evidence(self._verdicts))

    def latex(self) -> str:
        """The printout as LaTeX that needs only amsmath."""
        return as_latex(self._topics(Sketching(is_stacked=True)), evidence(self._verdicts))

    def html(self) -> str:
        """The printout as HTML with MathML."""
        return as_html(self._topics(Sketching(is_stacked=True)), evidence(self._verdicts))

    def _topics(self, style: Sketching) -> list[Topic]:
        """All topics that have something to say."""
        topics = [Topic(label, [listed_sketches(formulas)]) for label, formulas in self.stated(style).items()]
        topics.append(Topic("changes", _free_changes(self._system, style)))
        topics += self._form_topics(style)
        topics += self._number_topics(style)
        return [topic for topic in topics if topic.formulas]

    def _form_topics(self, style: Sketching) -> list[Topic]:
        """The abbreviations, what is inverted, and the four forms."""
        printer = Printer(self._statement, style)
        stated_definitions = Printer(self._system.statement, style).definitions()
        definitions = [definition for definition in printer.definitions() if definition not in stated_definitions]
        topics = [Topic("where", definitions + _commutations(self._statement, style))]
        if self._inverted:
            topics.append(Topic("invertible", [listed_sketches([printer.show(node) for node in self._inverted])]))
        for form, title in TITLES.items():
            formulas = [printer.show(node) for node in self._nodes[form]]
            if form == "adjoint":
                gradients = zip(self._gradient_names(style), formulas, strict=True)
                formulas = [printer.relation(name, "=", formula) for name, formula in gradients]
            topics.append(Topic(title, formulas, doubt(self._verdicts[form])))
        return topics

    def _gradient_names(self, style: Sketching) -> list[Sketch]:
        """For each datum X, what its formula in the adjoint gives: ∇_X, or vec(∇_X)."""
        names = []
        for datum, node in zip(self._system.data, self._nodes["adjoint"], strict=True):
            name = style.lowered(style.operator("∇"), style.name(datum))
            if self._statement.shapes[node] != self._system.shape(datum):
                name = style.applied(style.function("vec"), name)
            names.append(name)
        return names

    def _number_topics(self, style: Sketching) -> list[Topic]:
        """The three condition numbers after their legend. Each is in doubt if any form is."""
        numbers = NumberFormulas(self._system, self._number_letters, style)
        warning = next(filter(None, map(doubt, self._verdicts.values())), "")
        return [
            Topic("writing", [listed_sketches(numbers.legend()), numbers.total(), numbers.conventions()]),
            Topic("normwise", [numbers.normwise()], warning),
            Topic("mixed", [numbers.mixed()], warning),
            Topic("componentwise", [numbers.componentwise()], warning),
        ]
