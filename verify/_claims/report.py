"""The outcomes of claims as lines of text, counts, JSON and the table of the paper's equations.

An *outcome* is the result of running a claim. It is *weak* if its proof may show nothing: it is *trivial* if the two
sides were identical from the start, and *unconfirmed* if no instance of its assumptions is known. It is *sound* if it
passed and is not weak. Its *evidence* is a list of phrases such as "proved for all sizes", and it has the prover's
*verdict* on each identity that was tried.

In text, each result has a *status line* that starts with "ok", "weak" or "FAIL", and its details stand indented below
that.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

from eils._support.spelling import printable
from eils._support.wording import plural

from .._prover.verdict import Verdict, findings, instance_text
from .._terms.description import describe
from .._terms.statement import Statement
from .outcome import ClaimOutcome, ClaimStatus
from .watching import FORMULAS_PREFIX

FAILED_KIND = "failed"
"""The kind of evidence under which failures are counted."""

_CITED_LEMMA = "cited lemma"

_KIND_BY_OPENING = {
    "proved for all sizes": "proved for all sizes",
    "proved at": "proved at given sizes",
    "exact on instances": "exact on instances",
    "refuted": "refuted as expected",
    _CITED_LEMMA: _CITED_LEMMA,
}
"""The kind that a sound claim is counted as, by the opening words of its evidence; the strongest kind comes first.

It has to go by words, since the author of a computed claim states its evidence as free text.
"""

_INDENT = " " * len("FAIL ")


def status_line(passed: bool, subject: str, evidence: str, weak: bool = False) -> str:
    """The line that says how one thing ended, as in "ok   Lemma 1: a title [proved for all sizes]"."""
    if not passed:
        mark = "FAIL"
    elif weak:
        mark = "weak"
    else:
        mark = "ok  "
    return f"{mark} {subject} [{evidence}]"


def indented(lines: Iterable[str]) -> list[str]:
    """The lines, moved right so that they start below the subject of a status line."""
    return [_INDENT + line for line in lines]


def with_details(heading: str, details: Iterable[str]) -> list[str]:
    """A status line with its details below it, all safe to print in a terminal."""
    return [printable(line) for line in (heading, *indented(details))]


def evidence_text(outcome: ClaimOutcome) -> str:
    """The evidence of a sound claim, and the status of any other."""
    if outcome.sound:
        return "; ".join(outcome.evidence)
    return outcome.status.value


def _as_understood(statement: Statement) -> list[str]:
    """The lines that print a statement as the prover understood it, with its conditions."""
    identity, *conditions = describe(statement)
    return [f"as understood: {identity}", *conditions]


def _verdict_lines(verdict: Verdict, outcome: ClaimOutcome) -> list[str]:
    """The lines that one verdict adds to the explanation of its claim.

    A verdict that is no proof is printed in full. So is a proof of a claim that is meant to be false. A proof with
    cautions, or in an unconfirmed claim, prints its statement and any cautions instead. Any other proof adds nothing.
    """
    if verdict.status != ClaimStatus.PROVED:
        return str(verdict).splitlines()
    cautions = findings(verdict)  # Such as that the sides were identical before the proof.
    if verdict._statement and (cautions or outcome.status is ClaimStatus.UNCONFIRMED):
        return _as_understood(verdict._statement) + [f"  {caution}" for caution in cautions]
    if outcome.claim.false:
        return str(verdict).splitlines()
    return []


def _explanation(outcome: ClaimOutcome) -> list[str]:
    """The lines that say why a claim failed or is weak or, if it is meant to be false, how it is refuted."""
    lines = []
    if outcome.formulas:  # The functions of `eils.formulas` that the claim called, each as "module.function".
        modules = dict.fromkeys(FORMULAS_PREFIX + formula.partition(".")[0] for formula in outcome.formulas)
        lines.append(f"module: {', '.join(modules)}")
        lines.append(f"function: {', '.join(outcome.formulas)}")
    for verdict in outcome.verdicts:
        lines += _verdict_lines(verdict, outcome)
    return lines + outcome.fault.splitlines()  # The fault is what went wrong beyond the verdicts, if anything.


def _details(outcome: ClaimOutcome, show_refutation: bool) -> list[str]:
    """The lines below the status line of a claim."""
    if not outcome.sound:
        return [f"claim: {outcome.claim.name}", *_explanation(outcome)]
    if show_refutation and outcome.claim.false:
        return _explanation(outcome)
    # These statements were built with sympy's operators, which may have cancelled a part. Only a reader can tell.
    return [line for statement in outcome.from_sympy for line in _as_understood(statement)]


def claim_lines(outcome: ClaimOutcome, show_refutation: bool = False) -> list[str]:
    """The status line of a claim, with its details.

    With ``show_refutation``, a claim that is meant to be false shows its counterexample even though it passes.
    """
    claim = outcome.claim
    evidence = evidence_text(outcome)
    if outcome.sound and claim.uses:  # ``uses`` holds the other claims that this one relies on.
        evidence += f"; uses {', '.join(lemma.function_name for lemma in claim.uses)}"
    heading = status_line(outcome.passed, f"{claim.source}: {claim.title}", evidence, outcome.weak)
    return with_details(heading, _details(outcome, show_refutation))


def _kind(outcome: ClaimOutcome) -> str:
    """The kind of evidence that a claim is counted under. Evidence of no known kind is a kind of its own."""
    if outcome.weak:
        return outcome.status.value
    if not outcome.passed:
        return FAILED_KIND
    strongest_evidence = outcome.evidence[0]
    for opening, kind in _KIND_BY_OPENING.items():
        if strongest_evidence.startswith(opening):
            return kind
    return strongest_evidence


def tally(outcomes: Sequence[ClaimOutcome]) -> dict[str, int]:
    """How many claims have each kind of evidence, the strongest first. Each claim counts once.

    Trivial and unconfirmed claims are counted under those words, also where they fail.
    """
    counts = Counter(_kind(outcome) for outcome in outcomes)
    known_kinds = [*_KIND_BY_OPENING.values(), ClaimStatus.TRIVIAL.value, ClaimStatus.UNCONFIRMED.value, FAILED_KIND]
    other_kinds = [kind for kind in counts if kind not in known_kinds]
    return {kind: counts[kind] for kind in known_kinds + other_kinds if counts[kind]}


def counts_text(outcomes: Sequence[ClaimOutcome]) -> str:
    """The tally in words, as in "5 proved for all sizes, 2 cited lemmas"."""
    phrases = []
    for kind, count in tally(outcomes).items():
        words = plural(kind, count) if kind == _CITED_LEMMA else kind
        phrases.append(f"{count} {words}")
    return ", ".join(phrases)


def conclusion(outcomes: Sequence[ClaimOutcome]) -> str:
    """The closing sentences, which say how many claims pass. Weak claims are not among those, but are counted apart."""
    sound_count = sum(outcome.sound for outcome in outcomes)
    text = f"{sound_count} of {len(outcomes)} claims pass."
    weak = [outcome for outcome in outcomes if outcome.weak]
    if not weak:
        return text
    text += f" Counted apart: {counts_text(weak)}"
    if any(outcome.passed for outcome in weak):  # A weak claim counts as passed only in a run that is not strict.
        text += ", which --strict would fail"
    return text + "."


def by_section(outcomes: Sequence[ClaimOutcome]) -> dict[str, list[ClaimOutcome]]:
    """The outcomes under their headings: the named sections, sorted, and then one for each module of other claims."""
    in_sections = [outcome for outcome in outcomes if outcome.claim.section]
    others = [outcome for outcome in outcomes if not outcome.claim.section]
    sections: dict[str, list[ClaimOutcome]] = {}
    for outcome in sorted(in_sections, key=lambda outcome: outcome.claim.section):
        sections.setdefault(outcome.claim.section, []).append(outcome)
    for outcome in others:
        sections.setdefault(outcome.claim.module, []).append(outcome)
    return sections


def section_lines(outcomes: Sequence[ClaimOutcome]) -> list[str]:
    """A status line for each section, and under it in full each claim that failed or is weak."""
    lines = []
    for heading, section in by_section(outcomes).items():
        passed = all(outcome.passed for outcome in section)
        flawed = [outcome for outcome in section if not outcome.sound]
        lines.append(status_line(passed, heading, counts_text(section), weak=bool(flawed)))
        for outcome in flawed:
            lines += indented(claim_lines(outcome))
    return lines


class ClaimJson(TypedDict):
    """One claim in the output of ``--json``."""

    name: str
    source: str
    title: str
    equations: list[str]
    passed: bool
    status: str
    evidence: list[str]
    statements: list[str]
    lemmas: list[str]
    functions: list[str]  # The formulas of the library that it called.
    leftover: str | None  # The terms of lhs − rhs that the search could not remove.
    counterexample: dict[str, str] | None
    reason: str | None


def claim_json(outcome: ClaimOutcome) -> ClaimJson:
    """The outcome of a claim for ``--json``. Its leftover, counterexample and reason are those of the last verdict."""
    claim = outcome.claim
    # A run stops at the first identity that fails. A claim without verdicts gets a blank one, whose fields are empty.
    last_verdict = outcome.verdicts[-1] if outcome.verdicts else Verdict("undecided")
    counterexample = last_verdict.counterexample
    # The fault is what went wrong beyond the verdicts, such as an exception. It replaces the verdict's reason.
    reason = outcome.fault if outcome.fault else last_verdict.reason
    return ClaimJson(
        name=claim.name,
        source=claim.source,
        title=claim.title,
        equations=list(claim.equations),
        passed=outcome.passed,
        status=outcome.status.value,
        evidence=outcome.evidence,
        statements=["\n".join(describe(statement)) for statement in outcome.statements],
        lemmas=[lemma.name for lemma in claim.uses],
        functions=outcome.formulas,
        leftover=last_verdict.leftover or None,
        counterexample=None if counterexample is None else instance_text(counterexample),
        reason=reason or None,
    )


def _as_code(names: Iterable[str]) -> str:
    """The names for a cell of a Markdown table, each set as code."""
    return ", ".join(f"`{name}`" for name in names)


def _table_row(label: str, outcome: ClaimOutcome) -> str:
    """The row of one claim in the table of equations."""
    evidence = "; ".join(outcome.evidence) if outcome.passed else f"**{outcome.status}**"
    lemmas = _as_code(lemma.function_name for lemma in outcome.claim.uses)
    return f"| {label} | `{outcome.claim.name}` | {evidence} | {lemmas} | {_as_code(outcome.formulas)} |"


def _equation_rows(number: str, outcomes: Sequence[ClaimOutcome], notes: Mapping[str, str]) -> list[str]:
    """The rows of one numbered equation: one for each claim that covers it, or else one with its note."""
    covering = [outcome for outcome in outcomes if number in outcome.claim.equations]
    if covering:
        return [_table_row(f"({number})", outcome) for outcome in covering]
    return [f"| ({number}) | | {notes.get(number, '**no claim**')} | | |"]


def equation_table(
    outcomes: Sequence[ClaimOutcome], equation_counts: Mapping[int, int], notes: Mapping[str, str]
) -> list[str]:
    """The lines of a Markdown table of all numbered equations, followed by the claims that cover no number.

    ``equation_counts`` says how many equations each section has, and ``notes`` why some of them have no claim.
    """
    rows = ["| equation | claim | evidence | lemmas | function in `eils.formulas` |", "|---|---|---|---|---|"]
    for section, count in equation_counts.items():
        for position in range(1, count + 1):
            rows += _equation_rows(f"{section}.{position}", outcomes, notes)
    unnumbered = [outcome for outcome in outcomes if not outcome.claim.equations]
    return rows + [_table_row(outcome.claim.source, outcome) for outcome in unnumbered]
