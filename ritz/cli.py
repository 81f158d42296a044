"""The `ritz` command: read a case, call the library, and print or save the result."""

import io
import json
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

import ritz
from ritz.convergence import Study
from ritz.errors import InputError, RitzError
from ritz.files.casefile import Case, load_case
from ritz.files.options import BASES, PICTURES, TERMS, is_number, parse, spread_out
from ritz.files.readings import read_readings
from ritz.inputs import checks, limits
from ritz.inputs.units import labelled, read_quantity
from ritz.loads import Load
from ritz.output.tables import as_text, plain_text
from ritz.output.writing import is_standard_output, require_text_name, write_whole
from ritz.problem.capabilities import LINEARISE
from ritz.problem.load_cases import factored
from ritz.problem.loading import with_axial_loads
from ritz.problem.readings import Readings
from ritz.results.table_rows import rows_with_both_sides
from ritz.solution import Solution
from ritz.studies.design.head_stiffness import StiffnessTable
from ritz.studies.design.load_combinations import Combinations

_DYNAMIC = ("harmonic", "transient")
_OF_THE_BEAM = ("buckling", "modes", "stiffness")
"""The commands that need a linear beam, and no loads."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0 on success, 2 for bad input, and 1 for a beam that is unstable or cannot be converged."""
    options = parse(sys.argv[1:] if arguments is None else list(arguments), ritz.__version__)
    try:
        with warnings.catch_warnings(record=True) as caught, _without_backend():
            warnings.simplefilter("default", UserWarning)
            try:
                text = _run(options)
            finally:
                for warning in caught:
                    if not issubclass(warning.category, DeprecationWarning):  # Those are for a library's authors.
                        _complain(f"warning: {warning.message}")
        _print(text)
    except RitzError as problem:
        _complain(str(problem))
        _drop_unwritten_output()
        return 2 if isinstance(problem, InputError) else 1
    except BrokenPipeError:  # The reader has left, as `head` does.
        _drop_unwritten_output()
    except KeyboardInterrupt:
        return 130
    return 0


def _complain(text: str) -> None:
    with suppress(OSError, ValueError):
        if sys.stderr is not None:
            print(f"ritz: {plain_text(text)}", file=sys.stderr)


def _print(text: str) -> None:
    if not text:
        return
    if sys.stdout is None or sys.stdout.closed:
        raise InputError("Standard output is closed.")
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        raise
    except OSError as problem:
        raise InputError(f"Standard output cannot be written: {problem.strerror}.") from None


def _drop_unwritten_output() -> None:
    """Discard output that could not be written, which Python would try again, and complain of, as it exits."""
    try:
        if sys.stdout is not None and not sys.stdout.closed:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(options: Namespace) -> str:
    inputs = [name for name in (options.case, options.readings, _record_name(options)) if name is not None]
    _check_outputs(inputs, options)
    case = load_case(options.case, places_loads=options.command not in ("transient", "foundations", "envelope"))
    readings = None if options.readings is None else read_readings(options.readings, case.beam.units)
    history = _history(options)
    try:
        result = _compute(options, case, readings, history)
        files = {}
        title = ": ".join(filter(None, (case.title, options.combination))) or None
        stations = _stations(result, options)
        if options.csv is not None:
            files[options.csv] = result.to_csv(**stations).encode(errors="replace")
        if options.html is not None:
            files[options.html] = result.to_html(title=title, vertical=options.vertical).encode(errors="replace")
        if options.plot is not None:
            files[options.plot] = _picture(result, title, options)
        if any(map(is_standard_output, files)):
            text = ""
        elif options.json:
            # Programs index this table by their stations, so a jump has one row here.
            table = result.to_dict(options.at) if stations else result.to_dict()
            document = {"title": title, "units": case.beam.units, **_facts(result, options.command), "table": table}
            text = json.dumps(_jsonable(document), indent=1)
        else:
            text = "\n".join([*[plain_text(title or "")] * bool(title), str(result), *_at_stations(result, stations)])
    except RitzError as problem:
        raise type(problem)(f"{' with '.join(inputs)}: {_in_commands(str(problem), options.command)}") from None
    write_whole(files)
    return text


def _in_commands(message: str, command: str) -> str:
    """A refusal, with any remedy that calls Python put in terms of the command line."""
    if command in _OF_THE_BEAM:
        message = message.replace(LINEARISE, "Add --linearised, to take the stiffness under the file's loads.")
    message = message.replace(LINEARISE, "Of the commands, modes, buckling and stiffness take it, with --linearised.")
    return message.replace('linearised("secant")', "--linearised secant")


def _stations(result: Any, options: Namespace) -> dict[str, Any]:
    """The keyword that gives a result's table at the stations that were asked for."""
    if options.command in (*_DYNAMIC, "envelope") and options.at:
        return {"x": options.at}
    if not isinstance(result, Solution | Combinations) or not options.at:
        return {}
    solutions = [result] if isinstance(result, Solution) else result.values()
    return {"x": rows_with_both_sides([solution.outcome for solution in solutions], options.at)}


def _at_stations(result: Any, stations: dict[str, Any]) -> list[str]:
    if not stations:
        return []
    units = result.beam.prepared.units
    return [as_text({labelled(name, units): values for name, values in result.to_dict(**stations).items()}, None)]


def _compute(options: Namespace, case: Case, readings: Readings | None, history: Any) -> Any:
    beam = case.beam
    if options.command == "combinations":
        if not case.cases:
            raise InputError("has no cases and combinations. Use ritz solve.")
        return _combinations(case, options.group)
    if options.command in _OF_THE_BEAM:
        beam = _linear_beam(case, options)
        if options.command == "stiffness":
            return StiffnessTable(beam, options.at, ritz.stiffness(beam, options.at))
        terms = TERMS if options.terms is None and options.basis else options.terms
        return getattr(ritz, options.command)(beam, options.count, terms=terms, basis=_basis(options.basis))
    loads = _loads(case, options.combination)
    if options.command in ("study", "compare", "fit", "envelope"):  # These hold every load at its full size.
        beam, loads = with_axial_loads(beam, loads)
    match options.command:
        case "solve":
            unsaid = options.terms is None and options.tol is None and (options.plain or options.basis)
            series = {
                "terms": TERMS if unsaid else options.terms,
                "basis": _basis(options.basis),
                "split": not options.plain,
            }
            return ritz.solve(beam, loads, tol=options.tol, **series)
        case "study":
            return _study(beam, loads, options)
        case "compare":
            return ritz.compare(beam, loads, terms=options.terms)
        case "pushover":
            return ritz.pushover(beam, loads, options.factors)
        case "envelope":
            return _envelope(beam, loads, options)
        case "harmonic":
            return ritz.harmonic(beam, loads, spread_out(options.hertz, "--hertz", limits.FREQUENCIES), tol=options.tol)
        case "transient":
            return _transient(beam, loads, history, options)
        case "foundations":
            return ritz.compare_foundations(beam, loads, E=_number_or_quantity(options.E), poisson=options.poisson)
    assert readings
    return ritz.fit(beam, loads, readings.x, readings.deflection, unknown=options.unknown or "k", sigma=readings.sigma)


def _combinations(case: Case, group: str | None) -> Combinations:
    """With a `group`, only its combinations are solved, so that one that fails outside it does not matter."""
    if group is None:
        return ritz.combinations(case.beam, case.cases, case.factors, groups=case.groups)
    if not case.groups:
        raise InputError("has no groups for --group to choose from.")
    group = checks.choice(group, "group", case.groups)
    factors = {name: case.factors[name] for name in case.groups[group]}
    cases = {name: loads for name, loads in case.cases.items() if any(name in row for row in factors.values())}
    return ritz.combinations(case.beam, cases, factors, groups={group: case.groups[group]})


def _linear_beam(case: Case, options: Namespace) -> ritz.Beam:
    """The beam of a command that takes no loads: linearised under them if that is asked for, and with their axial."""
    if options.linearised:
        return ritz.solve(case.beam, _loads(case, options.combination)).linearised(options.linearised)
    needs_loads = any(isinstance(load, ritz.AxialLoad) for each in case.cases.values() for load in each)
    loads = _loads(case, options.combination) if needs_loads or options.combination else case.loads
    return with_axial_loads(case.beam, loads)[0]


def _envelope(beam: ritz.Beam, loads: list[Load], options: Namespace) -> Any:
    known = dict.fromkeys(name for load in loads for name in (load.name, load.trace.case) if name)
    if options.moving and not known:
        raise InputError("has no names or cases for --moving to choose from. Give the moving loads a name.")
    names = {checks.choice(name, "load or case", known) for name in options.moving or ()}
    moves = [
        bool(names & {load.name, load.trace.case}) if names else isinstance(load, ritz.PointLoad) for load in loads
    ]
    if not any(moves):
        raise InputError("has no point loads to move. Name the loads that move, and choose them with --moving.")
    moving, standing = (
        [load for load, flag in zip(loads, moves, strict=True) if flag == side] for side in (True, False)
    )
    return ritz.envelope(beam, moving, standing=standing, start=options.start, end=options.end)


def _record_name(options: Namespace) -> str | None:
    """The file that --history names, if it does not list numbers."""
    given = options.history or []
    return given[0] if len(given) == 1 and (os.path.exists(given[0]) or not is_number(given[0])) else None


def _history(options: Namespace) -> Any:
    if name := _record_name(options):
        return ritz.read_history(name)
    if not options.history:
        return None
    if len(options.history) % 2 or not all(map(is_number, options.history)):
        raise InputError("--history takes pairs of a time and a factor, as in --history 0 0 0.1 1, or one file.")
    return np.array(options.history, float).reshape(-1, 2)


def _transient(beam: ritz.Beam, loads: list[Load], history: Any, options: Namespace) -> Any:
    return ritz.transient(
        beam,
        loads,
        spread_out(options.times, "--times", limits.TIMES),
        speed=_number_or_quantity(options.speed),
        history=history,
        tol=options.tol,
        terms=TERMS if options.terms is None and (options.plain or options.basis) else options.terms,
        basis=_basis(options.basis),
        split=not options.plain,
    )


def _number_or_quantity(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return read_quantity(text)


def _loads(case: Case, combination: str | None) -> list[Load]:
    if combination is None and not case.cases:
        return case.loads
    if not case.cases:
        raise InputError("has no combinations for --combination to choose from.")
    if combination is None:
        raise InputError(
            f"has the combinations {', '.join(case.factors)}. Choose one with --combination, or use ritz combinations."
        )
    return factored(case.cases, case.factors[checks.choice(combination, "combination", case.factors)])


def _basis(name: str | None) -> Any:
    hills = ("Sine", "OneMinusCosine", "RigidSine")
    return (
        None
        if name is None
        else getattr(ritz, checks.choice(name.replace("-", "").replace("_", ""), "basis", BASES + hills))()
    )


def _study(beam: ritz.Beam, loads: list[Load], options: Namespace) -> Any:
    names = BASES if "all" in map(str.lower, options.basis or ()) else options.basis or [None]
    bases = list(map(_basis, names))
    split = not options.plain
    if len(bases) == 1:
        return ritz.study(beam, loads, terms=options.terms, basis=bases[0], split=split, at=options.at)
    if options.at is not None:
        raise InputError("--at cannot be combined with several bases. Study them one by one.")
    return ritz.compare_bases(beam, loads, bases, terms=options.terms, split=split)


def _check_outputs(inputs: list[str], options: Namespace) -> None:
    taken = dict.fromkeys(inputs, "an input")
    for output in (name for name in (options.csv, options.html, options.plot) if name is not None):
        for other, role in taken.items():
            linked = os.path.exists(output) and os.path.exists(other) and os.path.samefile(output, other)
            if linked or os.path.realpath(output) == os.path.realpath(other):
                raise InputError(f"{output}: is also {role}, and would be overwritten. Choose another name.")
        if is_standard_output(output) and options.json:
            raise InputError(f"{output}: is standard output, which --json needs too. Choose one.")
        if not is_standard_output(output) and not os.path.isdir(os.path.dirname(os.path.realpath(output))):
            raise InputError(f"{output}: cannot be written: its folder does not exist.")
        taken[output] = "the other output"
    for output, kind in ((options.csv, "CSV"), (options.html, "HTML")):
        if output is not None:
            require_text_name(output, kind)
    if options.command == "stiffness" and options.plot is not None:
        raise InputError("stiffness is four numbers, and has no plot.")
    if options.field and options.plot is None:
        raise InputError("--field shapes the plot, and needs --plot.")
    if options.vertical and options.html is None and (options.plot is None or options.command != "solve"):
        raise InputError(
            f"--vertical shapes the diagrams, and needs {'--plot or ' * (options.command == 'solve')}--html."
        )
    if options.plot is not None and Path(options.plot).suffix.lower()[1:] not in PICTURES:
        raise InputError(f"{options.plot}: a plot's name must end in .{', .'.join(PICTURES)}.")


@contextmanager
def _without_backend() -> Iterator[None]:
    """A file needs no backend, and the one that Jupyter exports may not be installed here."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        yield
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend


def _picture(result: Any, title: str | None, options: Namespace) -> bytes:
    from ritz.output import canvas

    if options.command == "solve":
        layout = "upright" if options.vertical else "stacked"
    else:
        layout = {"harmonic": "pair", "foundations": "three"}.get(options.command, "single")
    axes = canvas.detached(layout)
    picture = io.BytesIO()
    chosen = {"field": options.field} if options.field else {"vertical": True} if layout == "upright" else {}
    for station in [{"at": at} for at in options.at] if options.command in _DYNAMIC and options.at else [{}]:
        result.plot(ax=axes, title=None if title is None else canvas.Verbatim(title), **chosen, **station)
    np.ravel(axes)[0].figure.savefig(picture, format=Path(options.plot).suffix.lower()[1:], dpi=150)
    return picture.getvalue()


def _facts(result: Any, command: str = "") -> dict[str, Any]:
    """What a result holds beside its table."""
    if isinstance(result, Solution):
        names: tuple[str, ...] = ("method", "terms", "error", "reactions", "equilibrium", "lift_off")
        soil_force = None if result.outcome.loading.is_infinite else result.soil_force
        return {name: getattr(result, name) for name in names} | {
            "soil_force": soil_force,
            "extremes": result.outcome.all_extremes(),
        }
    if isinstance(result, Combinations):
        each = {name: _facts(solution) for name, solution in result.items()}
        fields = next(iter(each.values()))["extremes"]
        groups = {
            group: {"combinations": members, "extremes": {name: result.group(group).extremes(name) for name in fields}}
            for group, members in result.groups.items()
        }
        whole = {"extremes": {name: result.extremes(name) for name in fields}, "combinations": each}
        return whole | {"groups": groups} if groups else whole
    if isinstance(result, Study):
        return {"reference": result.reference, "order": result.order, "notes": result.notes}
    if command in (*_DYNAMIC, "foundations"):
        return {name: getattr(result, name) for name in ("error", "notes") if hasattr(result, name)}
    if command == "envelope":
        fields = ("deflection", "slope", "moment", "shear")
        return {"extremes": {name: vars(result.extremes(name)) for name in fields}}
    if command == "pushover":
        return {name: getattr(result, name) for name in ("capacity", "failure", "failure_at", "useful_factor")}
    names = ("stderr", "loads", "omega", "hertz", "matrix", *["values"] * hasattr(result, "stderr"))
    return {name: getattr(result, name) for name in names if hasattr(result, name)}


def _jsonable(value: Any) -> Any:
    """Plain data, with null for NaN, which JSON lacks."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_jsonable(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return None if isinstance(value, float) and not math.isfinite(value) else value
