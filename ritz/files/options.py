"""The arguments of the `ritz` command."""

import argparse
import re
from collections.abc import Sequence

import numpy as np

from ritz.errors import InputError
from ritz.inputs import limits

PICTURES = ("png", "svg", "pdf")
BASES = ("Trigonometric", "Polynomials", "BeamModes", "Splines", "FiniteElements")
TERMS = 64
"""The terms for a series that is asked for without its length."""

_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_RANGE = rf"{_NUMBER}(:{_NUMBER}:\d+)?"
_LINEARISED = ("--linearised", "--linearized")
_LISTS = {
    "study": {"--terms": _NUMBER, "--basis": "(?i)all|" + "|".join(BASES)},
    "solve": {"--at": _NUMBER},
    "combinations": {"--at": _NUMBER},
    "envelope": {"--at": _NUMBER},
    "pushover": {"--factors": _NUMBER},
    "harmonic": {"--at": _NUMBER, "--hertz": _RANGE},
    "transient": {"--at": _NUMBER, "--times": _RANGE, "--history": _NUMBER},
    "fit": {"--unknown": "(?i)k|EI"},
}
"""The options that take several values, and what a value looks like."""


def parse(arguments: Sequence[str], version: str) -> argparse.Namespace:
    return _parser(version).parse_args(_one_by_one(_with_kind(arguments)))


def _with_kind(arguments: Sequence[str]) -> list[str]:
    """A bare `--linearised` means the tangent, and must not take the file's name for its value."""
    return [
        "--linearised=tangent" if word in _LINEARISED and after.lower() not in ("secant", "tangent") else word
        for word, after in zip(arguments, [*arguments[1:], ""], strict=False)
    ]


def is_number(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text.strip()))


def spread_out(given: Sequence[str], option: str, most: int) -> list[float]:
    """Numbers, where FIRST:LAST:COUNT stands for so many evenly spaced ones."""
    numbers = list[float]()
    for text in given:
        if not re.fullmatch(_RANGE, text):
            raise InputError(f"{option} takes numbers, or FIRST:LAST:COUNT as in 0:50:101, not {text!r}.")
        first, *rest = map(float, text.split(":"))
        limits.require(len(numbers) + (rest[1] if rest else 1), most, f"The length of {option}", "Ask for fewer.")
        numbers += np.linspace(first, rest[0], int(rest[1])).tolist() if rest else [first]
    return numbers


def _one_by_one(arguments: Sequence[str]) -> list[str]:
    """`--terms 4 8 CASE` becomes `--terms=4 --terms=8 CASE`, so that the list does not swallow the file's name."""
    lists = _LISTS.get(arguments[0], {}) if arguments else {}
    option = None
    rewritten = list[str]()
    for argument in arguments:
        if option and (re.fullmatch(lists[option], argument) or (rewritten[-1] == option and argument[:1] != "-")):
            rewritten[-1:] = [*rewritten[-1:] * (rewritten[-1] != option), f"{option}={argument}"]
        else:
            option = argument if argument in lists else None
            rewritten.append(argument)
    return rewritten


def _parser(version: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ritz", description="Beams on elastic foundations, from a TOML or JSON case file."
    )
    parser.add_argument("--version", action="version", version=f"ritz {version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose)
        added.add_argument("case", metavar="CASE", help="a TOML or JSON case file")
        added.add_argument("--json", action="store_true", help="print JSON in place of the summary")
        added.add_argument("--csv", metavar="PATH", help="save the table, at full precision; - prints it")
        added.add_argument("--plot", metavar="PATH", help=f"save the plot as {', '.join(PICTURES)}")
        added.set_defaults(html=None, readings=None, combination=None, vertical=False, field=None, history=None)
        added.set_defaults(linearised=None, group=None)
        return added

    def listed(
        added: argparse.ArgumentParser, option: str, kind: type, value: str, purpose: str, required: bool = False
    ) -> None:
        added.add_argument(
            option, type=kind, nargs="+", action="extend", metavar=value, help=purpose, required=required
        )

    bases = ", ".join(BASES)
    solve = command("solve", "deflection, slope, moment, shear and reactions")
    solve.add_argument("--tol", type=float, help="the largest error, as a share of each field's peak (default 1e-10)")
    solve.add_argument("--terms", type=int, help=f"use one series of this many terms ({TERMS} with --plain or --basis)")
    solve.add_argument("--basis", help=f"one of {bases}")
    solve.add_argument("--html", metavar="PATH", help="save a calculation sheet")
    solve.add_argument("--vertical", action="store_true", help="plot the beam upright, as a pile")
    study = command("study", "the error of the series against the number of terms")
    listed(study, "--terms", int, "N", "the numbers of terms to try")
    listed(study, "--basis", str, "NAME", f"one of {bases}; several, or all, are compared")
    study.add_argument("--at", type=float, metavar="X", help="measure the error at this station only")
    for added in (solve, study):
        added.add_argument("--plain", action="store_true", help="the plain Ritz sum, without the split")
    compare = command("compare", "the error and the time of every method")
    compare.add_argument("--terms", type=int, default=20, help="terms in the series (default 20)")
    spectra = [command("buckling", "the lowest buckling loads"), command("modes", "the lowest natural frequencies")]
    for added in spectra:
        added.add_argument("--count", type=int, default=1, help="how many (default 1)")
        added.add_argument("--terms", type=int, help=f"give the Ritz values of this many terms ({TERMS} with --basis)")
        added.add_argument("--basis", help=f"one of {bases}")
    stiffness = command("stiffness", "the force and the couple at a point, for a deflection and a rotation there")
    stiffness.add_argument("--at", type=float, default=0.0, metavar="X", help="the point (default 0)")
    envelope = command("envelope", "the extremes as the point loads cross the beam, while the other loads stand")
    envelope.add_argument(
        "--moving", action="append", metavar="NAME", help="move the loads of this name or case instead; may be repeated"
    )
    envelope.add_argument("--start", type=float, metavar="X", help="report on the beam from here")
    envelope.add_argument("--end", type=float, metavar="X", help="report on the beam up to here")
    envelope.add_argument("--field", help="the field to plot (default moment)")
    for added in (*spectra, stiffness):
        added.add_argument(
            *_LINEARISED,
            nargs="?",
            type=str.lower,
            choices=("tangent", "secant"),
            help="solve under the loads first, and take the tangent (the default) or the secant stiffness there",
        )
    fit = command("fit", "k, or k and EI, from measured deflections")
    fit.add_argument("readings", metavar="READINGS.csv", help="columns x, deflection and, if known, sigma")
    listed(fit, "--unknown", str, "NAME", "k, EI or both (default k)")
    pushover = command("pushover", "the capacity of the soil or the section, and the load-deflection curve")
    listed(pushover, "--factors", float, "F", "the load factors (by default up to 99%% of the capacity)")
    combinations = command("combinations", "the envelope of the file's load combinations")
    combinations.add_argument("--field", help="the field to plot (default moment)")
    combinations.add_argument("--html", metavar="PATH", help="save one calculation sheet for them all")
    combinations.add_argument("--vertical", action="store_true", help="draw the beam upright on the sheet, as a pile")
    combinations.add_argument("--group", metavar="NAME", help="take one of the file's groups of combinations")
    harmonic = command("harmonic", "the amplitude and phase under loads that vary as a sine")
    listed(harmonic, "--hertz", str, "F", "frequencies, each a number or FIRST:LAST:COUNT", required=True)
    transient = command("transient", "the motion from rest under sudden, varying or moving loads")
    listed(transient, "--times", str, "T", "times, each a number or FIRST:LAST:COUNT", required=True)
    transient.add_argument("--speed", default="0", help="of the loads, as 55 or 200km/h; they may start off the beam")
    listed(transient, "--history", str, "FILE | T FACTOR", "the factor on the loads: a record, or pairs of numbers")
    transient.add_argument("--terms", type=int, help="use one series of this many terms")
    transient.add_argument("--basis", help=f"one of {bases}")
    transient.add_argument("--plain", action="store_true", help="the plain Ritz sum, without the split")
    foundations = command("foundations", "each choice of k against the elastic half-space")
    foundations.add_argument("--E", required=True, help='the soil\'s modulus, as 30000 or as "30 MPa"')
    foundations.add_argument("--poisson", type=float, required=True, help="the soil's Poisson's ratio")
    for added, tol in ((harmonic, "1e-9"), (transient, "1e-5, or what a beam with GA can reach")):
        added.add_argument("--tol", type=float, help=f"the largest error, as a share of the peak (default {tol})")
        added.add_argument("--field", help="the field to plot (default deflection)")
    for added in (solve, combinations, envelope, harmonic, transient):
        listed(added, "--at", float, "X", "give the table at these stations")
    for added in (added for added in commands.choices.values() if added is not combinations):
        added.add_argument("--combination", metavar="NAME", help="take the loads of one of the file's combinations")
    return parser
