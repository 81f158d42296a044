"""The `ritz` command: read a case, call the library, and print or save the result."""

import argparse
import io
import json
import math
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import ritz
from ritz.convergence import Study
from ritz.errors import InputError, RitzError
from ritz.files.casefile import Case, load_case
from ritz.files.readings import read_readings
from ritz.output.tables import plain_text
from ritz.output.writing import write_whole
from ritz.solution import Solution
from ritz.studies.fitting import Fit

_PICTURES = ("png", "svg", "pdf")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0 on success, 2 for bad input, and 1 for a beam that is unstable or cannot be converged."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            text = _run(options)
        for warning in caught:
            print(f"ritz: warning: {warning.message}", file=sys.stderr)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except RitzError as problem:
        print(f"ritz: {plain_text(str(problem))}", file=sys.stderr)
        return 2 if isinstance(problem, InputError) else 1
    except BrokenPipeError:  # The reader has left, as `head` does. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ritz", description="Beams on elastic foundations, from a TOML or JSON case file."
    )
    parser.add_argument("--version", action="version", version=f"ritz {ritz.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose)
        added.add_argument("case", metavar="CASE", help="a TOML or JSON case file")
        added.add_argument("--json", action="store_true", help="print JSON in place of the summary")
        added.add_argument("--csv", metavar="PATH", help="save the table, at full precision")
        added.add_argument("--plot", metavar="PATH", help=f"save the plot as {', '.join(_PICTURES)}")
        return added

    solve = command("solve", "deflection, slope, moment, shear and reactions")
    solve.add_argument("--tol", type=float, help="the largest error, as a share of each field's peak (default 1e-10)")
    solve.add_argument("--terms", type=int, help="use one series of this many terms")
    study = command("study", "the error of the series against the number of terms")
    study.add_argument("--terms", type=int, nargs="+", metavar="N", help="the numbers of terms to try")
    for added in (solve, study):
        added.add_argument("--plain", action="store_true", help="the plain Ritz sum, without the split")
    command("compare", "the error of every method").add_argument(
        "--terms", type=int, default=20, help="terms in the series (default 20)"
    )
    for name, purpose in (("buckling", "the lowest buckling loads"), ("modes", "the lowest natural frequencies")):
        command(name, purpose).add_argument("--count", type=int, default=1, help="how many (default 1)")
    fit = command("fit", "k, or k and EI, from measured deflections")
    fit.add_argument("readings", metavar="READINGS.csv", help="columns x, deflection and, if known, sigma")
    fit.add_argument("--unknown", nargs="+", default=["k"], metavar="NAME", help="k, EI or both (default k)")
    return parser


def _run(options: argparse.Namespace) -> str:
    inputs = [options.case, *([options.readings] if options.command == "fit" else [])]
    _check_outputs(inputs, options.csv, options.plot)
    case = load_case(options.case)
    readings = read_readings(options.readings) if options.command == "fit" else None
    try:
        result, files = _compute(options, case, readings), {}
        if options.csv is not None:
            files[options.csv] = result.to_csv().encode()
        if options.plot is not None:
            files[options.plot] = _picture(result, case.title, options.plot)
        if options.json:
            text = json.dumps(_jsonable({"title": case.title, **_facts(result), "table": result.to_dict()}), indent=1)
        else:
            text = f"{plain_text(case.title)}\n{result}" if case.title else str(result)
    except RitzError as problem:
        raise type(problem)(f"{' with '.join(inputs)}: {problem}") from None
    write_whole(files)
    return text


def _compute(options: argparse.Namespace, case: Case, readings: Any) -> Any:
    beam, loads, _ = case
    match options.command:
        case "solve":
            return ritz.solve(beam, loads, tol=options.tol, terms=options.terms, split=not options.plain)
        case "study":
            return ritz.study(beam, loads, terms=options.terms, split=not options.plain)
        case "compare":
            return ritz.compare(beam, loads, terms=options.terms)
        case "fit":
            return ritz.fit(beam, loads, readings.x, readings.deflection, unknown=options.unknown, sigma=readings.sigma)
    return (ritz.buckling if options.command == "buckling" else ritz.modes)(beam, options.count)


def _check_outputs(inputs: list[str], table: str | None, picture: str | None) -> None:
    taken = dict.fromkeys(inputs, "an input")
    for output in (name for name in (table, picture) if name is not None):
        for other, role in taken.items():
            linked = os.path.exists(output) and os.path.exists(other) and os.path.samefile(output, other)
            if linked or os.path.realpath(output) == os.path.realpath(other):
                raise InputError(f"{output}: is also {role}, and would be overwritten. Choose another name.")
        if not os.path.isdir(os.path.dirname(os.path.realpath(output))):
            raise InputError(f"{output}: cannot be written: its folder does not exist.")
        taken[output] = "the other output"
    if picture is not None and Path(picture).suffix.lower()[1:] not in _PICTURES:
        raise InputError(f"{picture}: a plot's name must end in .{', .'.join(_PICTURES)}.")


def _picture(result: Any, title: str | None, path: str) -> bytes:
    from ritz.output import canvas

    axes, picture = canvas.detached("stacked" if isinstance(result, Solution) else "single"), io.BytesIO()
    result.plot(axes, title=title)
    np.ravel(axes)[0].figure.savefig(picture, format=Path(path).suffix.lower()[1:], dpi=150)
    return picture.getvalue()


def _facts(result: Any) -> dict[str, Any]:
    """What a result holds beside its table."""
    if isinstance(result, Solution):
        found = {
            name: getattr(result, name) for name in ("method", "terms", "error", "reactions", "equilibrium", "lift_off")
        }
        soil_force = None if result.outcome.loading.endless else result.soil_force
        return found | {
            "soil_force": soil_force,
            "extremes": result.outcome.all_extremes(),
        }
    if isinstance(result, Study):
        return {"reference": result.reference, "order": result.order, "notes": result.notes}
    if isinstance(result, Fit):
        return {"values": result.values, "stderr": result.stderr}
    return {name: getattr(result, name) for name in ("loads", "omega", "hertz") if hasattr(result, name)}


def _jsonable(value: Any) -> Any:
    """Plain data, with null for NaN, which JSON lacks."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_jsonable(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return None if isinstance(value, float) and not math.isfinite(value) else value
