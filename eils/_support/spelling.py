"""Making any text fit to print: on one line, and with the signs that an encoding lacks spelled in ASCII.

The messages of eils are full of mathematical signs, and names from a user's files can hold any character at all.
"""

import re
import unicodedata
from typing import Any, TextIO

_SPELLINGS = {
    **dict.fromkeys("‐–−", "-"),
    **dict.fromkeys("’′", "'"),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "↦": "|->", "∈": "in", "…": "...", "—": "--"},
    **{"×": "x", "·": "*", "±": "+/-", "⊗": "(x)", "∘": "o", "√": "sqrt", "∂": "d", "∇": "grad", "†": "^+", "‡": "^++"},
    **{"‖": "||", "½": "1/2", "∞": "inf", "✓": "ok", "✗": "x", "λ": "lambda", "Λ": "Lambda", "ϑ": "theta"},
    **{"⊥": "perp", "⟨": "<", "⟩": ">", "ϵ": "epsilon", "ϕ": "phi", "ϱ": "rho"},
}
"""The signs whose spelling does not follow from their name in Unicode."""

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵀᵁᵇᵈ"
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₘₙₛₓ"
_SCRIPTS = _SUPERSCRIPTS + _SUBSCRIPTS

_PIECE_TO_SPELL = re.compile(f"[{_SUPERSCRIPTS}]+|[{_SUBSCRIPTS}]+|[^\\x00-\\x7f]")
"""A whole superscript, a whole subscript, or any other single character that is not ASCII."""

_GREEK_NAME = re.compile(r"GREEK (?P<case>SMALL|CAPITAL) LETTER (?P<letter>\w+)")


def legible(text: str, encoding: str) -> str:
    """The text with what the encoding lacks spelled in ASCII: Aᵀ as A^T, ≤ as <=, λ as lambda."""

    def replacement(match: re.Match[str]) -> str:
        piece = match[0]
        if _can_encode(piece, encoding):
            return piece
        if piece[0] in _SCRIPTS:
            return _spelled_script(piece, next_character=text[match.end() : match.end() + 1])
        return _spelled_character(piece)

    return _PIECE_TO_SPELL.sub(replacement, text)


def _can_encode(text: str, encoding: str) -> bool:
    """Whether the encoding has every character of the text."""
    return text.encode(encoding, "replace").decode(encoding) == text


def _spelled_script(script: str, next_character: str) -> str:
    """A superscript or subscript in ASCII, such as ^-1. A space parts it from a letter or digit that follows."""
    mark = "_" if script[0] in _SUBSCRIPTS else "^"
    on_the_line = unicodedata.normalize("NFKC", script)
    spelling = mark + "".join(map(_spelled_character, on_the_line))
    if next_character.isalnum() and next_character not in _SCRIPTS:
        return spelling + " "
    return spelling


def _spelled_character(character: str) -> str:
    """One character in ASCII: a sign by its spelling, a Greek letter by its name, another letter without accents.

    Whatever has none of these is shown by its code point.
    """
    if character.isascii():
        return character
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    greek = _GREEK_NAME.fullmatch(name)
    if greek:
        return greek["letter"].lower() if greek["case"] == "SMALL" else greek["letter"].title()
    decomposed = unicodedata.normalize("NFKD", character)
    bare = "".join(part for part in decomposed if not unicodedata.combining(part))
    if bare.isascii() and bare.isalpha():
        return f"cal{bare}" if "SCRIPT CAPITAL" in name else bare  # ℳ is not M.
    return f"(U+{ord(character):04X})"


class LegibleStream:
    """A text stream that takes any text, whatever its encoding. In all but writing it is the stream that it wraps."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        """Write the text with what the encoding lacks spelled out, and return its length before the spelling."""
        self._stream.write(legible(text, self._stream.encoding))
        return len(text)

    def flush(self) -> None:
        """Flush the wrapped stream."""
        self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def printable(text: str) -> str:
    """The text on one line, and without anything that a terminal would act on."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    """A space for any white space, an escape as in Python for what cannot be printed, and otherwise the character."""
    if character.isspace():
        return " "
    if character.isprintable():
        return character
    return ascii(character).strip("'")
