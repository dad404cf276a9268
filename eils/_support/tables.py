"""Tables as plain text, HTML, LaTeX and CSV. Whatever a cell holds stays text, in any encoding."""

import csv
import html
import io
import math
import re
import sys
import unicodedata
from collections.abc import Sequence
from typing import Any, TextIO

Rows = Sequence[Sequence[str]]

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}

_SPELLINGS = {
    **dict.fromkeys("‐–−", "-"),
    **dict.fromkeys("’′", "'"),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "↦": "|->", "∈": "in", "…": "...", "—": "--"},
    **{"×": "x", "·": "*", "±": "+/-", "⊗": "(x)", "∘": "o", "√": "sqrt", "∂": "d", "∇": "grad", "†": "^+", "‡": "^++"},
    **{"‖": "||", "½": "1/2", "∞": "inf", "✓": "ok", "✗": "x", "λ": "lambda", "Λ": "Lambda", "ϑ": "theta"},
}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵀᵁᵇᵈ", "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₘₙₛₓ"
_NOT_ASCII = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+|[^\\x00-\\x7f]")


def _spelled(character: str) -> str:
    if character.isascii() or character in _SPELLINGS:
        return _SPELLINGS.get(character, character)
    name = unicodedata.name(character, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    bare = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    if bare.isascii() and bare.isalpha():
        return "cal" * ("SCRIPT CAPITAL" in name) + bare  # ℳ is not M
    return f"(U+{ord(character):04X})"


def legible(text: str, encoding: str) -> str:
    """With what the encoding lacks spelled in ASCII: Aᵀ as A^T, ≤ as <=, λ as lambda."""

    def replacement(found: re.Match[str]) -> str:
        piece = found[0]
        if piece.encode(encoding, "replace").decode(encoding) == piece:
            return piece
        if piece[0] not in _RAISED + _LOWERED:
            return _spelled(piece)
        follower = text[found.end() : found.end() + 1]
        gap = " " * (follower.isalnum() and follower not in _RAISED + _LOWERED)
        return "^_"[piece[0] in _LOWERED] + "".join(map(_spelled, unicodedata.normalize("NFKC", piece))) + gap

    return _NOT_ASCII.sub(replacement, text)


class LegibleStream:
    """A text stream that takes any text, whatever its encoding."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(legible(text, self._stream.encoding))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def printable(text: str) -> str:
    """On one line, and without anything that a terminal would act on."""
    return "".join(" " if c.isspace() else c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _as_shown(text: str) -> str:
    """As a command will print it. Padding and escaping have to come after the spelling."""
    text = printable(text)
    return legible(text, sys.stdout.encoding) if isinstance(sys.stdout, LegibleStream) else text


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def as_text(rows: Rows, left: int = 1) -> str:
    """The first ``left`` columns are aligned left, and the others right."""
    cells = [list(map(_as_shown, row)) for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(index: int, cell: str) -> str:
        gap = " " * (widths[index] - _width(cell))
        return cell + gap if index < left else gap + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in cells)


def as_html(rows: Rows, left: int = 1) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        sides = ["left"] * left + ["right"] * len(row)
        cells = (
            f'<{tag} style="text-align:{side};padding:0 .6em">{html_text(cell)}</{tag}>'
            for side, cell in zip(sides, row, strict=False)
        )
        return f"<tr>{''.join(cells)}</tr>"

    return f'<table style="margin:.8em 0">{line(rows[0], "th")}{"".join(line(row, "td") for row in rows[1:])}</table>'


def html_text(text: str) -> str:
    """Notebooks would typeset what stands between two dollar signs, unless each is in an element of its own."""
    return html.escape(_as_shown(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def latex_text(text: str) -> str:
    parts = ("".join(_LATEX.get(character, character) for character in _as_shown(part)) for part in text.split("ᵀ"))
    return "$^T$".join(parts)


def as_latex(rows: Rows, left: int = 1) -> str:
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in rows)
    columns = "l" * left + "r" * (len(rows[0]) - left)
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", head, r"\hline", *body, r"\end{tabular}"])


def as_csv(rows: Rows) -> str:
    """The first column holds names. One that a spreadsheet would take for a formula gets an apostrophe."""
    buffer = io.StringIO()
    shown = ((_as_shown(name), rest) for name, *rest in rows)
    guarded = (["'" * name.lstrip().startswith(tuple("=+-@")) + name, *rest] for name, rest in shown)
    csv.writer(buffer, lineterminator="\n").writerows(guarded)
    return buffer.getvalue().rstrip("\n")


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None
