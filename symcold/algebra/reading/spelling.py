r"""Rewrite LaTeX and Unicode in one plain spelling, so that a single parser reads them all.

`\alpha_{v,\mathrm{fin}}` becomes the word `alpha_v_fin_`. The last underscore records that the
subscript was braced, so it cannot be the start of a product. `SEAM` parts two words where the
text had no space. Commands that have a grammar of their own, such as `\frac`, stay.
"""

import re
import unicodedata

from symcold.errors import SymcoldError

SEAM = "\x01"
MOST_CHARACTERS = 20_000
DEEPEST = 40

# fmt: off
_SIGNS = {
    "−": "-", "–": "-", "‐": "-", "·": "*", "⋅": "*", "×": "*", "∗": "*", "÷": "/", "⁄": "/",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "=", "≡": "=", "≔": "=", "√": r"\sqrt ", "∞": " oo ",
    "⌊": r"\lfloor ", "⌋": r"\rfloor ", "⌈": r"\lceil ", "⌉": r"\rceil ",
    "\N{INVISIBLE TIMES}": SEAM, "\N{FUNCTION APPLICATION}": "", "\N{ZERO WIDTH SPACE}": "",
}
_COMMANDS = {
    "cdot": "*", "times": "*", "ast": "*", "div": "/", "le": "<=", "leq": "<=", "leqslant": "<=",
    "ge": ">=", "geq": ">=", "geqslant": ">=", "lt": "<", "gt": ">", "ne": "!=", "neq": "!=",
    "approx": "=", "equiv": "=", "coloneqq": "=", "triangleq": "=", "infty": " oo ",
    "dfrac": r"\frac ", "tfrac": r"\frac ", "cfrac": r"\frac ", "lbrack": "[", "rbrack": "]",
    "lbrace": "(", "rbrace": ")", "lvert": "|", "rvert": "|", "vert": "|",
    "varphi": f"{SEAM}phi{SEAM}", "varrho": f"{SEAM}rho{SEAM}", "vartheta": f"{SEAM}theta{SEAM}",
    "varepsilon": f"{SEAM}epsilon{SEAM}",
}
# fmt: on
_STRUCTURAL = {"frac", "sqrt", "lfloor", "rfloor", "lceil", "rceil", "sum", "int"}
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SUBSCRIPT = re.compile("[₀-₉]+")
_LAYOUT = re.compile(
    r"""\\\\\*?(?:\[[-\d.\s]+(?:pt|em|ex|mm|cm)\])?
    | \\begin\s*\{(?:alignat\*?|alignedat|array)\}\s*\{\w*\}
    | \\(?:begin|end)\s*\{(?:equation|align|aligned|alignat|alignedat|split|multline|multlined
        |gather|gathered|eqnarray|displaymath|dmath|math|array)\*?\}
    | \\(?:label|tag\*?|[hv]?phantom|hspace\*?)\s*\{(?:[^{}]|\{[^{}]*\})*\}
    | \\(?:left|right|[bB]igg?[lrm]?)(?![A-Za-z])(?:\s*\.)?
    | \\(?:nonumber|notag|q?quad|displaystyle|textstyle|(?:no)?limits|m?allowbreak|rm)(?![A-Za-z])
    | \\[,;:!\s()\[\]] | [$&~] | \{\s*\}""",
    re.VERBOSE,
)
_FONT = re.compile(r"\\(?:math(?:rm|it|sf|bf|op)|text(?:rm|it|normal)?|operatorname|mbox)\s*\{")
_LIMITS = re.compile(r"(\\(?:sum|int))\s*_")
_POWER_THEN_SUBSCRIPT = re.compile(r"(?<=[A-Za-z])(\^(?:\{[^{}]*\}|\w))(_(?:\{[^{}]*\}|[^\W_]))")
_PLAIN_SUBSCRIPT = re.compile(rf"[\s{SEAM}]*_\s*(?:\{{([\w,\s{SEAM}]*)\}}|{SEAM}(\w+){SEAM})")


def plain(text: str) -> str:
    """The text in plain spelling, without layout or closing punctuation."""
    _refuse_oversized(text)
    text = _from_unicode(text)
    if "\\" in text:
        text = re.sub(r"(?m)(?:^|(?<=\s)|(?<=[}\\]))%.*$", "", text)
    text = _LAYOUT.sub(" ", text).replace(r"\{", "(").replace(r"\}", ")").replace(r"\_", "_")
    text = _without_fonts(_LIMITS.sub(r"\1 ", text))
    text = re.sub(r"\\mathcal\s*\{?\s*([A-Z])(?:\s*\})?", rf"{SEAM}mathcal\1{SEAM}", text)
    text = _POWER_THEN_SUBSCRIPT.sub(r"\2\1", re.sub(r"\s+", " ", text))
    text = re.sub(r"\\([A-Za-z]+)", _command, text)
    text = re.sub(rf"{SEAM}+", SEAM, text)
    text = _PLAIN_SUBSCRIPT.sub(_subscript, text)
    text = re.sub(rf"[ {SEAM}]+_", "_", text).replace("_ ", "_")
    return text.replace("**", "^").replace(":=", "=").rstrip(f" .,;{SEAM}").strip(f" {SEAM}")


def _refuse_oversized(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise SymcoldError(
            f"the formula is too long: {len(text):,} characters, the limit is {MOST_CHARACTERS:,}"
        )
    depth = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth > 2 * DEEPEST:
            raise too_deep()


def too_deep() -> SymcoldError:
    """The error for brackets or powers nested past the limit."""
    return SymcoldError(f"the formula is nested too deeply: the limit is {DEEPEST} levels")


def _from_unicode(text: str) -> str:
    text = _SUBSCRIPT.sub(r"_{\g<0>}", _SUPERSCRIPT.sub(r"^{\g<0>}", text))
    pieces = []
    for character in unicodedata.normalize("NFKC", text):
        words = unicodedata.name(character, "").split()
        if len(words) == 4 and words[0] == "GREEK" and words[2] == "LETTER":
            name = words[3].lower().replace("lamda", "lambda")
            pieces.append(f"{SEAM}{name if words[1] == 'SMALL' else name.title()}{SEAM}")
        else:
            pieces.append(_SIGNS.get(character, character))
    return "".join(pieces)


def _without_fonts(text: str) -> str:
    while font := _FONT.search(text):
        depth, end = 1, font.end()
        while depth and end < len(text):
            depth += (text[end] == "{") - (text[end] == "}")
            end += 1
        if depth:
            raise SymcoldError(f"{font[0]} is never closed")
        inner = text[font.end() : end - 1].strip()
        is_word = re.fullmatch(r"\w*", inner)
        is_subscript = text[: font.start()].rstrip().endswith("_")
        inner = f"{{{inner}}}" if is_subscript and not is_word else f"{SEAM}{inner}{SEAM}"
        text = text[: font.start()] + inner + text[end:]
    return text


def _command(match: re.Match[str]) -> str:
    name = match[1]
    if name in _STRUCTURAL or (name not in _COMMANDS and not _is_word(name)):
        return f"{match[0]} "
    return _COMMANDS.get(name, f"{SEAM}{name}{SEAM}")


def _is_word(command: str) -> bool:
    """Whether a command prints as a Greek letter or as the name of a function."""
    if command in ("exp", "ln", "log", "min", "max", "sin", "cos", "tan", "sinh", "cosh", "tanh"):
        return True
    try:
        return bool(unicodedata.lookup(f"GREEK SMALL LETTER {command.replace('mbda', 'mda')}"))
    except KeyError:
        return command in ("arcsin", "arccos", "arctan", "ell")


def _subscript(match: re.Match[str]) -> str:
    return "_" + "_".join(re.findall(r"[^\W_]+", match[1] or match[2] or "")) + f"_{SEAM}"
