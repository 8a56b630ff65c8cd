"""Keep any text as text, in each format that we write. Jinja does the same for HTML."""

import re
import unicodedata

_BIDI_CONTROLS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_FORMULA = r"\s*[=+\-@]"

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    # After a row's end, [ and * would be read as its options; the others form ligatures.
    **{char: f"{{{char}}}" for char in "[]*"},
    **{char: f"{char}{{}}" for char in "!?"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "×": r"$\times$",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "−": "$-$",
    "σ": r"$\sigma$",
    "°": r"$^\circ$",
    "†": r"$\dagger$",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "…": r"\dots{}",
}


def spell_out(char: str) -> str:
    return char.encode("unicode_escape").decode()


def printable(text: object) -> str:
    """One line, with control characters such as terminal escapes spelt out."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        spell_out(char)
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _BIDI_CONTROLS
        else char
        for char in text
    )


def markdown(text: str) -> str:
    # An underscore inside a word is not emphasis, and attack names read better without a backslash.
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def settable(text: str) -> str:
    """Spell out the characters that pdfLaTeX cannot set."""
    return re.sub(r"[^ -~À-ÏÑ-Ýß-ïñ-ýÿ–±≥≤−σ°†↑↓…]", lambda match: spell_out(match[0]), printable(text))


def latex(text: str) -> str:
    """Escape the text for pdfLaTeX with no extra package."""
    # Dashes that touch would fuse into a longer one.
    pieces = re.split("(?<=[-–])(?=[-–])", settable(text))
    return "{}".join("".join(_LATEX.get(char, char) for char in piece) for piece in pieces)


def quote_formula(text: str) -> str:
    """Put a quote in front of a text that a spreadsheet would take for a formula."""
    return re.sub(f"^(?='*{_FORMULA})", "'", text)


def csv_cell(text: str) -> str:
    return quote_formula(printable(text))


def from_csv_cell(text: str) -> str:
    return re.sub(f"^'(?='*{_FORMULA})", "", text)
