"""Users' text and the names of their symbols, as LaTeX that pdflatex takes without a package."""

import re
import unicodedata
import warnings
from itertools import groupby
from typing import Any


def _commands(letters: str, names: str) -> dict[str, str]:
    return {letter: "\\" + name for letter, name in zip(letters, names.split(), strict=True)}


_IN_MATHEMATICS = {
    **_commands(
        "αβγδεζηθικλμνξπρςστυφχψωϑϕϵϖϱµΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau upsilon "
        "phi chi psi omega vartheta phi epsilon varpi varrho mu Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
        "Omega",
    ),
    **_commands(
        "×±∓÷·⋅∙∘•≤≥⩽⩾≠≈≃≅∼≡∝≪≫«»‹›√∞∂∇∆∫∮∑∏∈∉⊂⊃∪∩∅⌀∀∃¬∧∨⊥∥‖∠⊗⊕→←↔↑↓⇒⇐⇔↦⟨⟩ℓℏℜℑ⋯",
        "times pm mp div cdot cdot cdot circ bullet le ge le ge ne approx simeq cong sim equiv propto ll gg ll gg "
        "langle rangle surd infty partial nabla Delta int oint sum prod in notin subset supset cup cap emptyset "
        "oslash forall exists neg wedge vee perp parallel parallel angle otimes oplus to leftarrow leftrightarrow "
        "uparrow downarrow Rightarrow Leftarrow Leftrightarrow mapsto langle rangle ell hbar Re Im cdots",
    ),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−⁄∕∗<>|*", "ABEZHIKMNOPTXo-//*<>|*", strict=True)),
    "°": r"^\circ", "′": "'", "″": "''", "‴": "'''", "⁗": "''''",
}  # fmt: skip
_LETTERS = _commands("ßæÆœŒøØłŁıȷ§¶†‡£…", "ss ae AE oe OE o O l L i j S P dag ddag pounds dots")
_IN_TEXT = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    **{letter: f"{{{name}}}" for letter, name in _LETTERS.items()},
    **dict(zip("‐‑‒‘’‚đðĐÐ", "---`',ddDD", strict=True)),
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "]": "{]}",
    "–": "--", "—": "---", "“": "``", "”": "''", "„": ",,", "þ": "th", "Þ": "Th", "ŋ": "ng", "Ŋ": "Ng",
    "‰": r"\textperthousand{}", "€": r"\texteuro{}", "©": r"\copyright{}", "˛": ",",
}  # fmt: skip
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328",
        "`'^~=u.\"rHvdccc",
        strict=True,
    )
)
"""The standard fonts have no ogonek or comma below, so a cedilla stands for them."""
_SCRIPTS = {"<sub>": "_", "<super>": "^"}


def text(plain: str) -> str:
    """Plain text as it would be typed in LaTeX."""
    parts = []
    for script, run in groupby(re.findall("(?s).[\u0300-\u036f]*", unicodedata.normalize("NFC", plain)), _script):
        letters = "".join(run)
        if script:
            raised = "".join(map(_in_name, unicodedata.normalize("NFKC", letters).replace("−", "-")))
            parts.append(f"${script}{raised}$" if len(raised) == 1 else f"${script}{{{raised}}}$")
        else:
            parts += map(_letter, re.findall("(?s).[\u0300-\u036f]*", letters))
    return "".join(parts)


def _script(letter: str) -> str:
    """The mark that lowers or raises a letter such as ₃ or ⁻, or nothing."""
    return _SCRIPTS.get(unicodedata.decomposition(letter[0]).partition(" ")[0], "")


def _letter(letter: str) -> str:
    """One letter, with any accents that follow it."""
    if letter in _IN_TEXT:
        return _IN_TEXT[letter]
    if letter in _IN_MATHEMATICS:
        return f"${_IN_MATHEMATICS[letter]}$"
    if letter.isascii():
        return letter
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if accents and set(accents) <= _ACCENTS.keys() and (base.isascii() or base in _IN_MATHEMATICS | _IN_TEXT):
        spelled = _letter(base)
        for accent in accents:
            spelled = f"\\{_ACCENTS[accent]}{{{spelled}}}"
        return spelled
    if (plainer := unicodedata.normalize("NFKC", letter)) != letter:
        return text(plainer)
    if unicodedata.category(base) == "Cf":  # Such as a soft hyphen, which does not show.
        return ""
    warnings.warn(
        "Some text has letters that pdflatex's standard fonts lack, and it will show their codes. Use XeLaTeX or "
        "LuaLaTeX, or load a font encoding that has them.",
        stacklevel=2,
    )
    return "".join(map(_if_known, letter))


def _if_known(letter: str) -> str:
    """The letter itself if the engine reads Unicode or the document has declared it, and else its code."""
    is_declared = rf"\ifcsname u8:\detokenize{{{letter}}}\endcsname1\else0\fi"
    return rf"\ifnum\ifdefined\Umathchar1\else{is_declared}\fi=1 {letter}\else{{[}}U+{ord(letter):04X}{{]}}\fi{{}}"


def _in_name(letter: str) -> str:
    """A letter of a symbol's name, in mathematics mode. SymPy gives a meaning to _ and ^, and stumbles over %."""
    if letter in _IN_MATHEMATICS and not letter.isascii():
        return _IN_MATHEMATICS[letter] if letter in "′″‴⁗" else f"{{{_IN_MATHEMATICS[letter]}}}"
    if letter.isascii() and letter not in "#$%&~{}\\":
        return letter
    return r"\mbox{\char37}" if letter == "%" else f"\\mbox{{{text(letter)}}}"


def expression(given: Any) -> str:
    """A SymPy expression, whatever its symbols and functions are named. A name that is already LaTeX is kept."""
    from sympy.printing.latex import LatexPrinter

    class SafePrinter(LatexPrinter):  # type: ignore[misc]
        def _hprint_Function(self, func: str) -> str:
            is_one_letter = not func[0].isascii() and not func[1:2].isalpha()
            return self._deal_with_super_sub(func) if is_one_letter else str(super()._hprint_Function(func))

        def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
            if string.count("{") == string.count("}") and re.search(r"\\.|{", string):
                return "".join(each if each.isascii() else _in_name(each) for each in string)
            runs = ((script, "".join(run)) for script, run in groupby(string, _script))
            name = "".join(script + unicodedata.normalize("NFKC", run) if script else run for script, run in runs)
            # SymPy adds braces and commands of its own, so the name's own are marked until it has done so.
            marks = {ord(each): 0xE000 + i for i, each in enumerate("{}\\")}
            printed = super()._deal_with_super_sub(name.translate(marks), style)
            unmarked = {chr(mark): chr(code) for code, mark in marks.items()}
            return "".join(each if each in "{}\\" else _in_name(unmarked.get(each, each)) for each in printed)

    return str(SafePrinter().doprint(given))
