"""A table as a LaTeX tabular."""

import re

_NUMBER = re.compile(r"(-?\d+\.?\d*)(?:e([+-]\d+))?(\*?)")
_SPECIAL = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "]": "{]}",
    "<": "$<$", ">": "$>$", "|": "$|$", "*": "$*$", "×": r"$\times$", "−": "$-$", "±": r"$\pm$", "°": r"$^\circ$",
    "²": "$^2$", "³": "$^3$", "⁴": "$^4$", "λ": r"$\lambda$", "γ": r"$\gamma$", "µ": r"$\mu$", "é": r"\'e",
}  # fmt: skip


def number(mantissa: str, exponent: str | None) -> str:
    """In mathematics mode, with a power of ten where there is an exponent."""
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent and int(exponent) else "")


def _cell(text: str) -> str:
    text = text.strip()
    if numeric := _NUMBER.fullmatch(text):
        return f"${number(numeric[1], numeric[2])}{'{}^{*}' * bool(numeric[3])}$"
    return {"-": "--", "inf": r"$\infty$"}.get(text) or "".join(_SPECIAL.get(letter, letter) for letter in text)


def as_latex(names: list[str], rows: list[list[str]]) -> str:
    numeric = [any(_NUMBER.fullmatch(row[i].strip()) for row in rows) for i in range(len(names))]
    header, *body = (" & ".join(map(_cell, row)) + r" \\" for row in (names, *rows))
    opening = rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}"
    return "\n".join([opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
