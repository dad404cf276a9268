"""The outcomes of claims as one HTML page that needs no other file.

An *outcome* is the result of running a claim. The page has a summary by sections, a table of contents, and then an
*entry* for each claim: its identities in MathML, and below them a list of *facts* such as its assumptions and its
evidence. A *mark* in front of a claim or a section says whether it passed, failed or is *weak*: proved, but with
sides that were identical from the start, or with assumptions that no known example meets.
"""

from collections.abc import Iterable, Sequence
from html import escape

from .._prover.certificate import step_count
from .._prover.verdict import findings
from .._terms.description import condition_texts, equation_texts, stated_conditions
from .._terms.mathml import MathML
from .._terms.printing import Printer
from .._terms.statement import Statement
from .._terms.text import shape_text
from .outcome import ClaimOutcome
from .report import by_section, conclusion, counts_text, evidence_text

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
section { border-top: 1px solid #bbb; padding: .3rem 0 .6rem; }
h3 { font-size: 1.05rem; margin: .4rem 0; }
th, td { text-align: left; vertical-align: top; padding: .15rem 1rem .15rem 0; }
nav ul { list-style: none; margin: .2rem 0 .6rem; padding-left: 1.2rem; }
dl { display: grid; grid-template-columns: 8.5rem 1fr; gap: .15rem .8rem; margin: .4rem 0; }
dt { color: #555; } dd { margin: 0; min-width: 0; overflow-x: auto; overflow-y: hidden; overflow-wrap: anywhere; }
dd math { margin: .15rem 1.2rem .15rem 0; } math { font-size: 1.08em; math-style: normal; }
.identity { overflow-x: auto; padding: .5rem .8rem; background: #f5f5f2; }
.identity math { margin: .2rem 0; }
.ok { color: #14691b; } .weak { color: #8a5a00; } .failed { color: #b00020; }
"""


def _math(formulas: Iterable[str]) -> str:
    """Pieces of MathML side by side. Each is an element of its own, so that a line can break between them."""
    return " ".join(f"<math>{formula}</math>" for formula in formulas)


def _mark(outcomes: Sequence[ClaimOutcome]) -> str:
    """The mark of one claim or of several, which tells the worst about any of them."""
    if not all(outcome.passed for outcome in outcomes):
        return '<span class="failed">✗ failed</span>'
    weak_statuses = sorted({outcome.status for outcome in outcomes if outcome.weak})
    if weak_statuses:
        return f'<span class="weak">{", ".join(weak_statuses)}</span>'
    return '<span class="ok">✓</span>'


def _title(outcome: ClaimOutcome) -> str:
    """The title of a claim in HTML, after its source and the numbers of its equations."""
    claim = outcome.claim
    numbers = "".join(f" ({number})" for number in claim.equations)
    return escape(f"{claim.source}{numbers}: {claim.title}")


def _identity(statement: Statement) -> str:
    """The block that displays the identity of a statement."""
    pieces = Printer(statement, MathML()).identity_in_pieces()
    return f'<div class="identity">{_math(pieces)}</div>'


def _context(statement: Statement) -> dict[str, list[str]]:
    """The shapes, abbreviations and conditions of a statement, each as a list of MathML formulas under its label."""
    style = MathML()
    printer = Printer(statement, style)
    shapes = []
    for index in statement.having("symbol"):  # The named matrices and scalars, by their indices in the statement.
        if not statement.is_scalar(index):
            shape = escape(shape_text(statement.shapes[index]))
            shapes.append(f"{printer.show(index)}<mo>:</mo><mtext>{shape}</mtext>")
    conditions = stated_conditions(statement)
    return {
        "sizes": shapes,
        "where": printer.definitions(),
        "assuming": equation_texts(statement, conditions, style) + condition_texts(statement, conditions, style),
        "invertible": [printer.show(index) for index in conditions.invertible],
    }


def _context_facts(statements: Sequence[Statement]) -> dict[str, str]:
    """The HTML of the facts that give the context of a claim's statements, by label. What they share appears once."""
    pieces_by_label: dict[str, list[str]] = {}
    for statement in statements:
        for label, pieces in _context(statement).items():
            pieces_by_label.setdefault(label, []).extend(pieces)
    return {label: _math(dict.fromkeys(pieces)) for label, pieces in pieces_by_label.items()}


def _result_facts(outcome: ClaimOutcome) -> dict[str, str]:
    """The HTML of the facts that say how a claim ended and what it rests on, by label. Some may be empty."""
    steps = sum(step_count(verdict.certificate) for verdict in outcome.verdicts if verdict.certificate)
    # The findings are a verdict's counterexample, leftover terms and cautions. The fault is what else went wrong.
    notes = [line for verdict in outcome.verdicts for line in findings(verdict)]
    notes += outcome.fault.splitlines()
    return {
        "evidence": escape(evidence_text(outcome)),
        "certificates": f"{steps:,} steps, accepted by the checker" if steps else "",
        "lemmas": escape("; ".join(lemma.title for lemma in outcome.claim.uses)),
        "functions": escape(", ".join(outcome.formulas)),  # Those of `eils.formulas` that the claim called.
        "name": escape(outcome.claim.name),
        "findings": "<br>".join(escape(note) for note in notes),
    }


def _entry(outcome: ClaimOutcome, anchor: str) -> str:
    """The entry of one claim: its heading, its identities, and those of its facts that are not empty."""
    heading = f"<h3>{_mark([outcome])} {_title(outcome)}</h3>"
    identities = "".join(_identity(statement) for statement in outcome.statements)
    facts = _context_facts(outcome.statements) | _result_facts(outcome)
    fact_items = "".join(f"<dt>{label}</dt><dd>{content}</dd>" for label, content in facts.items() if content)
    return f'<section id="{anchor}">{heading}{identities}<dl>{fact_items}</dl></section>'


def _summary_row(label: str, outcomes: Sequence[ClaimOutcome]) -> str:
    """A row of the summary: the mark of these claims, the label, which is HTML, and their counts."""
    return f"<tr><td>{_mark(outcomes)}</td><th>{label}</th><td>{counts_text(outcomes)}</td></tr>"


def page(outcomes: Sequence[ClaimOutcome], preface: str = "") -> str:
    """The whole page. The preface is HTML, and stands before the summary."""
    summary = ""
    contents = ""
    body = []
    for section_number, (heading, section) in enumerate(by_section(outcomes).items(), start=1):
        section_anchor = f"s{section_number}"
        section_link = f'<a href="#{section_anchor}">{escape(heading)}</a>'
        summary += _summary_row(section_link, section)
        contents += f"{section_link}<ul>"
        body.append(f'<h2 id="{section_anchor}">{escape(heading)}</h2>')
        for claim_number, outcome in enumerate(section, start=1):
            anchor = f"{section_anchor}-{claim_number}"
            contents += f'<li>{_mark([outcome])} <a href="#{anchor}">{_title(outcome)}</a></li>'
            body.append(_entry(outcome, anchor))
        contents += "</ul>"
    summary += _summary_row("All", outcomes)
    lines = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Claims and their evidence</title>',
        f"<style>{_STYLE}</style><h1>Claims and their evidence</h1>{preface}",
        f"<h2>Summary</h2><p>{conclusion(outcomes)}</p><table>{summary}</table>",
        f"<nav><h2>Contents</h2>{contents}</nav>",
        *body,
        "</html>\n",
    ]
    return "\n".join(lines)
