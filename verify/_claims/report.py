"""Outcomes of claims as lines, counts, JSON and a table of equations."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from eils._support.tables import printable

from .._prover.verdict import Verdict, instance_text
from .._terms.description import describe
from .running import Outcome

_KINDS = {  # how the evidence of a claim starts, and what it is counted as
    "proved for all sizes": "proved for all sizes",
    "proved at": "proved at given sizes",
    "exact on instances": "exact on instances",
    "refuted": "refuted as expected",
    "cited lemma": "cited lemma",
}


def _lemmas(outcome: Outcome) -> list[str]:
    return [lemma.name for lemma in outcome.claim.uses]


def status_line(passed: bool, subject: str, evidence: str, weak: bool = False) -> str:
    return f"{'FAIL' if not passed else 'weak' if weak else 'ok  '} {subject} [{evidence}]"


def evidence_text(outcome: Outcome) -> str:
    return "; ".join(outcome.evidence) if outcome.passed and not outcome.weak else outcome.status


def lines(outcome: Outcome, explain: bool = False) -> list[str]:
    claim, evidence, sound = outcome.claim, evidence_text(outcome), outcome.passed and not outcome.weak
    if sound and claim.uses:
        evidence += f"; uses {', '.join(name.partition('.')[2] for name in _lemmas(outcome))}"
    head = status_line(outcome.passed, f"{claim.source}: {claim.title}", evidence, outcome.weak)
    details = outcome.as_understood() if sound and not (explain and claim.false) else outcome.explanation()
    details = details if sound else [f"claim: {claim.name}", *details]
    return [printable(line) for line in (head, *(f"     {line}" for line in details))]


def _kind(outcome: Outcome) -> str:
    if outcome.weak or not outcome.passed:
        return outcome.status if outcome.weak else "failed"
    return next((kind for start, kind in _KINDS.items() if outcome.evidence[0].startswith(start)), outcome.evidence[0])


def tally(outcomes: Sequence[Outcome]) -> dict[str, int]:
    """How many claims have each kind of evidence, the strongest first. Each claim counts once.

    Trivial and unconfirmed claims are counted under those words, also where they fail.
    """
    counts = Counter(map(_kind, outcomes))
    order = dict.fromkeys([*_KINDS.values(), "trivial", "unconfirmed", "failed", *counts])
    return {kind: counts[kind] for kind in order if counts[kind]}


def counts_text(outcomes: Sequence[Outcome]) -> str:
    counts = tally(outcomes).items()
    return ", ".join(f"{count} {kind}" + "s" * (kind == "cited lemma" and count > 1) for kind, count in counts)


def conclusion(outcomes: Sequence[Outcome]) -> str:
    """Weak claims are not among those that pass."""
    weak = [outcome for outcome in outcomes if outcome.weak]
    sound = sum(outcome.passed and not outcome.weak for outcome in outcomes)
    text = f"{sound} of {len(outcomes)} claims pass."
    if weak:
        fate = ", which --strict would fail" * any(outcome.passed for outcome in weak)
        text += f" Counted apart: {counts_text(weak)}{fate}."
    return text


def by_section(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """The sections of the paper in their order, and then a section for each module of other claims."""
    sections: dict[str, list[Outcome]] = {}
    for outcome in sorted(outcomes, key=lambda outcome: (not outcome.claim.section, outcome.claim.section)):
        sections.setdefault(outcome.claim.section or outcome.claim.module, []).append(outcome)
    return sections


def section_lines(outcomes: Sequence[Outcome]) -> list[str]:
    """A status line for each section, and under it in full each claim that failed or is weak."""
    text = []
    for title, group in by_section(outcomes).items():
        flawed = [outcome for outcome in group if outcome.weak or not outcome.passed]
        text.append(status_line(all(outcome.passed for outcome in group), title, counts_text(group), bool(flawed)))
        text += [f"     {line}" for outcome in flawed for line in lines(outcome)]
    return text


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
        "statements": ["\n".join(describe(statement)) for statement in outcome.statements],
        "lemmas": _lemmas(outcome),
        "functions": outcome.functions,
        "leftover": last.leftover or None,
        "counterexample": None if last.counterexample is None else instance_text(last.counterexample),
        "reason": outcome.problem or last.reason or None,
    }


def equation_table(outcomes: Sequence[Outcome], numbered: dict[int, int], notes: dict[str, str]) -> list[str]:
    """Markdown: each numbered equation with its claims or its note, and then the claims that have no number."""

    def row(label: str, outcome: Outcome) -> str:
        evidence = "; ".join(outcome.evidence) if outcome.passed else f"**{outcome.status}**"
        names = [[outcome.claim.name], [name.partition(".")[2] for name in _lemmas(outcome)], outcome.functions]
        claim, lemmas, functions = (", ".join(f"`{name}`" for name in group) for group in names)
        return f"| {label} | {claim} | {evidence} | {lemmas} | {functions} |"

    rows = ["| equation | claim | evidence | lemmas | function in `eils.formulas` |", "|---|---|---|---|---|"]
    for number in (f"{section}.{i + 1}" for section, count in numbered.items() for i in range(count)):
        covering = [row(f"({number})", outcome) for outcome in outcomes if number in outcome.claim.equations]
        rows += covering or [f"| ({number}) | | {notes.get(number, '**no claim**')} | | |"]
    return rows + [row(outcome.claim.source, outcome) for outcome in outcomes if not outcome.claim.equations]
