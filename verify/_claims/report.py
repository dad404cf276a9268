"""Outcomes of claims as lines, JSON, a table of equations, and a page to read."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from .._prover.certificate import step_count
from .._prover.printing import MathML, Printer, shape_text
from .._prover.verdict import Verdict, findings, instance_text
from .running import Outcome

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
section { border-top: 1px solid #bbb; padding: .3rem 0 .6rem; }
h2 { font-size: 1.05rem; margin: .4rem 0; }
dl { display: grid; grid-template-columns: 8.5rem 1fr; gap: .15rem .8rem; margin: .4rem 0; }
dt { color: #555; } dd { margin: 0; min-width: 0; overflow-x: auto; overflow-y: hidden; overflow-wrap: anywhere; }
dd math { margin: .15rem 1.2rem .15rem 0; } math { font-size: 1.08em; math-style: normal; }
.identity { overflow-x: auto; padding: .5rem .8rem; background: #f5f5f2; }
.identity math { margin: .2rem 0; }
.ok { color: #14691b; } .failed { color: #b00020; }
"""


def _lemmas(outcome: Outcome) -> list[str]:
    return [lemma.name for lemma in outcome.claim.uses]


def status_line(passed: bool, subject: str, evidence: str) -> str:
    return f"{'ok  ' if passed else 'FAIL'} {subject} [{evidence}]"


def lines(outcome: Outcome, explain: bool = False) -> list[str]:
    claim = outcome.claim
    evidence = "; ".join(outcome.evidence) if outcome.passed else outcome.status
    if outcome.passed and claim.uses:
        evidence += f"; uses {', '.join(name.partition('.')[2] for name in _lemmas(outcome))}"
    head = status_line(outcome.passed, f"{claim.source}: {claim.title}", evidence)
    details = [] if outcome.passed and not explain else outcome.explanation()
    details = details if outcome.passed else [f"claim: {claim.name}", *details]
    return [head, *(f"     {line}" for line in details)]


def as_json(outcome: Outcome) -> dict[str, Any]:
    claim, last = outcome.claim, outcome.verdicts[-1] if outcome.verdicts else Verdict("")
    return {
        "name": claim.name,
        "source": claim.source,
        "title": claim.title,
        "equations": claim.equations,
        "passed": outcome.passed,
        "status": outcome.status,
        "evidence": outcome.evidence,
        "lemmas": _lemmas(outcome),
        "functions": outcome.functions,
        "leftover": last.leftover or None,
        "counterexample": None if last.counterexample is None else instance_text(last.counterexample),
        "reason": outcome.problem or last.reason or None,
    }


def equation_table(outcomes: Sequence[Outcome], numbered: dict[int, int], definitions: dict[str, str]) -> list[str]:
    """Markdown: each numbered equation with its claims, and then the claims that have no number."""

    def row(label: str, outcome: Outcome) -> str:
        evidence = "; ".join(outcome.evidence) if outcome.passed else f"**{outcome.status}**"
        names = [[outcome.claim.name], [name.partition(".")[2] for name in _lemmas(outcome)], outcome.functions]
        claim, lemmas, functions = (", ".join(f"`{name}`" for name in group) for group in names)
        return f"| {label} | {claim} | {evidence} | {lemmas} | {functions} |"

    rows = ["| equation | claim | evidence | lemmas | function in `eils.formulas` |", "|---|---|---|---|---|"]
    for number in (f"{section}.{i + 1}" for section, count in numbered.items() for i in range(count)):
        covering = [row(f"({number})", outcome) for outcome in outcomes if number in outcome.claim.equations]
        other = f"defines {definitions[number]}" if number in definitions else "**no claim**"
        rows += covering or [f"| ({number}) | | {other} | | |"]
    return rows + [row(outcome.claim.source, outcome) for outcome in outcomes if not outcome.claim.equations]


def _math(formulas: Iterable[str]) -> str:
    return " ".join(f"<math>{formula}</math>" for formula in formulas)


def _facts(entries: dict[str, str]) -> str:
    return "<dl>" + "".join(f"<dt>{key}</dt><dd>{value}</dd>" for key, value in entries.items() if value) + "</dl>"


def _section(outcome: Outcome) -> str:
    claim, parts = outcome.claim, []
    context: dict[str, dict[str, None]] = {"sizes": {}, "where": {}, "assuming": {}, "invertible": {}}
    for statement in (verdict._statement for verdict in outcome.verdicts if verdict._statement):
        style = MathML()
        printer = Printer(statement, style)
        parts.append(f'<div class="identity">{_math(printer.identity_in_pieces())}</div>')
        matrices = [index for index in statement.having("symbol") if not statement.is_scalar(index)]
        sizes = [
            f"{printer.show(i)}<mo>:</mo><mtext>{escape(shape_text(statement.shapes[i]))}</mtext>" for i in matrices
        ]
        for known, more in zip(
            context.values(), (sizes, printer.definitions(), printer.assumptions(), printer.inverted()), strict=True
        ):
            known |= dict.fromkeys(more)
    steps = sum(step_count(verdict.certificate) for verdict in outcome.verdicts if verdict.certificate)
    notes = [line for verdict in outcome.verdicts for line in findings(verdict)] + outcome.problem.splitlines()
    texts = {
        "evidence": "; ".join(outcome.evidence) or outcome.status,
        "certificates": f"{steps:,} steps, accepted by the checker" if steps else "",
        "lemmas": "; ".join(lemma.title for lemma in claim.uses),
        "functions": ", ".join(outcome.functions),
        "name": claim.name,
    }
    facts = {key: _math(formulas) for key, formulas in context.items()}
    facts |= {key: escape(text) for key, text in texts.items()} | {"findings": "<br>".join(map(escape, notes))}
    mark = '<span class="ok">✓</span>' if outcome.passed else '<span class="failed">✗ failed</span>'
    numbers = "".join(f" ({number})" for number in claim.equations)
    heading = f"<h2>{mark} {escape(claim.source + numbers)}: {escape(claim.title)}</h2>"
    return f"<section>{heading}{''.join(parts)}{_facts(facts)}</section>"


def page(outcomes: Sequence[Outcome]) -> str:
    """One HTML file that needs nothing else."""
    passed = sum(outcome.passed for outcome in outcomes)
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Claims and their evidence</title>',
            f"<style>{_STYLE}</style><h1>Claims and their evidence</h1><p>{passed} of {len(outcomes)} claims pass.</p>",
            *map(_section, outcomes),
            "</html>\n",
        ]
    )
