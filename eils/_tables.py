"""Tables as plain text, HTML, LaTeX and CSV. Whatever a cell holds stays text."""

import csv
import html
import io
import unicodedata
from collections.abc import Sequence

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
    "ᵀ": r"$^T$",
}


def printable(text: str) -> str:
    """On one line, and without anything that a terminal would act on."""
    return "".join(" " if c.isspace() else c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def as_text(rows: Rows, left: int = 1) -> str:
    """The first ``left`` columns are aligned left, and the others right."""
    cells = [list(map(printable, row)) for row in rows]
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
    return html.escape(printable(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def as_latex(rows: Rows, left: int = 1) -> str:
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in rows)
    columns = "l" * left + "r" * (len(rows[0]) - left)
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", head, r"\hline", *body, r"\end{tabular}"])


def as_csv(rows: Rows) -> str:
    """The first column holds names. One that a spreadsheet would take for a formula gets an apostrophe."""
    buffer = io.StringIO()
    guarded = (["'" * name.lstrip().startswith(tuple("=+-@")) + printable(name), *rest] for name, *rest in rows)
    csv.writer(buffer, lineterminator="\n").writerows(guarded)
    return buffer.getvalue().rstrip("\n")
