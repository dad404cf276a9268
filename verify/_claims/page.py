"""Outcomes of claims as one HTML file that needs nothing else."""

from collections.abc import Iterable, Sequence
from html import escape

from .._prover.certificate import step_count
from .._prover.verdict import findings
from .._terms.description import condition_texts, equation_texts, stated_conditions
from .._terms.printing import MathML, Printer, shape_text
from .report import by_section, conclusion, counts_text, evidence_text
from .running import Outcome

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
    return " ".join(f"<math>{formula}</math>" for formula in formulas)


def _facts(entries: dict[str, str]) -> str:
    return "<dl>" + "".join(f"<dt>{key}</dt><dd>{value}</dd>" for key, value in entries.items() if value) + "</dl>"


def _mark(outcomes: Sequence[Outcome]) -> str:
    if not all(outcome.passed for outcome in outcomes):
        return '<span class="failed">✗ failed</span>'
    if weak := sorted({outcome.status for outcome in outcomes if outcome.weak}):
        return f'<span class="weak">{", ".join(weak)}</span>'
    return '<span class="ok">✓</span>'


def _title(outcome: Outcome) -> str:
    claim = outcome.claim
    return escape(claim.source + "".join(f" ({number})" for number in claim.equations) + f": {claim.title}")


def _claim(outcome: Outcome, anchor: str) -> str:
    claim, parts = outcome.claim, []
    context: dict[str, dict[str, None]] = {"sizes": {}, "where": {}, "assuming": {}, "invertible": {}}
    for statement in outcome.statements:
        printer = Printer(statement, MathML())
        parts.append(f'<div class="identity">{_math(printer.identity_in_pieces())}</div>')
        matrices = [index for index in statement.having("symbol") if not statement.is_scalar(index)]
        sizes = [
            f"{printer.show(i)}<mo>:</mo><mtext>{escape(shape_text(statement.shapes[i]))}</mtext>" for i in matrices
        ]
        conditions = stated_conditions(statement)
        assumed = equation_texts(statement, conditions, MathML()) + condition_texts(statement, conditions, MathML())
        inverted = list(map(printer.show, conditions.invertible))
        for known, more in zip(context.values(), (sizes, printer.definitions(), assumed, inverted), strict=True):
            known |= dict.fromkeys(more)
    steps = sum(step_count(verdict.certificate) for verdict in outcome.verdicts if verdict.certificate)
    notes = [line for verdict in outcome.verdicts for line in findings(verdict)] + outcome.problem.splitlines()
    texts = {
        "evidence": evidence_text(outcome),
        "certificates": f"{steps:,} steps, accepted by the checker" if steps else "",
        "lemmas": "; ".join(lemma.title for lemma in claim.uses),
        "functions": ", ".join(outcome.functions),
        "name": claim.name,
    }
    facts = {key: _math(formulas) for key, formulas in context.items()}
    facts |= {key: escape(text) for key, text in texts.items()} | {"findings": "<br>".join(map(escape, notes))}
    heading = f"<h3>{_mark([outcome])} {_title(outcome)}</h3>"
    return f'<section id="{anchor}">{heading}{"".join(parts)}{_facts(facts)}</section>'


def page(outcomes: Sequence[Outcome], preface: str = "") -> str:
    """The preface, which is HTML, the summary, a table of contents, and then each claim with its statement."""
    summary, contents, body = [], [], []
    for i, (title, group) in enumerate(by_section(outcomes).items(), 1):
        link, anchored = f'<a href="#s{i}">{escape(title)}</a>', {f"s{i}-{j}": one for j, one in enumerate(group, 1)}
        entries = (f'<li>{_mark([one])} <a href="#{anchor}">{_title(one)}</a></li>' for anchor, one in anchored.items())
        summary.append(f"<tr><td>{_mark(group)}</td><th>{link}</th><td>{counts_text(group)}</td></tr>")
        contents.append(f"{link}<ul>{''.join(entries)}</ul>")
        body += [f'<h2 id="s{i}">{escape(title)}</h2>', *(_claim(one, anchor) for anchor, one in anchored.items())]
    summary.append(f"<tr><td>{_mark(outcomes)}</td><th>All</th><td>{counts_text(outcomes)}</td></tr>")
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Claims and their evidence</title>',
            f"<style>{_STYLE}</style><h1>Claims and their evidence</h1>{preface}",
            f"<h2>Summary</h2><p>{conclusion(outcomes)}</p><table>{''.join(summary)}</table>",
            f"<nav><h2>Contents</h2>{''.join(contents)}</nav>",
            *body,
            "</html>\n",
        ]
    )
