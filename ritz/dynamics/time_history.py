"""Motion from rest, under loads that move and vary in time."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ritz.bases import Basis, OneMinusCosine
from ritz.beam import Beam, profile
from ritz.convergence import listed_terms
from ritz.dynamics import trial
from ritz.dynamics.arguments import checked_loads, checked_speed, non_negative
from ritz.dynamics.convergence import Converged, converge, in_chunks, probes
from ritz.dynamics.forcing import Excitation, history_curve
from ritz.dynamics.history import Motion
from ritz.dynamics.responses import Response
from ritz.dynamics.study import TransientStudy
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import TIME, labelled
from ritz.loads import Load
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, columns_of, rough
from ritz.pieces import default
from ritz.problem.loading import Loading, Loads
from ritz.problem.stations import Jumps, lengths, station
from ritz.reports import inputs
from ritz.results.functions import Quantity
from ritz.results.outcome import checked_quantity
from ritz.series.choice import fitted, for_statics
from ritz.series.uniform import series_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STUDIED_TERMS = (4, 8, 16, 32, 64, 128)
_REFERENCE_TOLERANCE = 1e-6
"""For the solution that a study measures against, if its size allows."""
_BETWEEN_PROBES = 1.2
"""A difference may be this much larger between the stations at which it is measured."""
_TIMES_AT_ONCE = 64


class ExtremeInTime(NamedTuple):
    value: float
    x: float
    time: float


class ExtremesInTime(NamedTuple):
    max: ExtremeInTime
    min: ExtremeInTime


class Problem:
    """What every approximation of one time history shares: its exact static solutions, and its converged motion."""

    def __init__(self, excitation: Excitation, times: Array, fields: Sequence[str], tol: float) -> None:
        self.excitation = excitation
        self.times = times
        self.fields = fields
        self.tol = tol

    @cached_property
    def reference(self) -> Converged:
        return converge(self.excitation, self.times, self.fields, self.tol, None, True)

    def static(self, field: str, x: Array, left: bool, rows: slice = slice(None)) -> Array:
        """The static response to the loads of each instant. One solution serves for all if the loads stand still."""
        times = self.times[rows] if self.excitation.speed else self.times[:1]
        values = np.empty((len(times), len(x)))
        with Progress("Solving each instant statically", len(times)) as progress:
            for row, time in enumerate(times.tolist()):
                values[row] = self.excitation.static_at(time).values(field, x, left)
                progress.advance()
        return np.asarray(self.excitation.history(self.times[rows])[:, None] * values)

    def errors(self, motion: Motion, split: bool, reference: Converged, at: float | None = None) -> dict[str, float]:
        """The largest difference from the reference at any time, as a share of each field's peak."""
        x = merge([probes(reference.motion), probes(motion)]) if at is None else np.array([at])
        errors = dict.fromkeys(self.fields, 0.0)
        for field, rows in product(self.fields, in_chunks(len(self.times), len(x))):
            approximate = motion.values(field, x, False, not split, rows)
            true = reference.motion.values(field, x, False, False, rows)
            if not split:
                true += self.static(field, x, False, rows)
            errors[field] = max(
                errors[field], float(np.abs(approximate - true).max() / (reference.peaks[field] or 1.0))
            )
        return errors


class Transient(Response):
    """A time history. Each field has the shape times.shape + x.shape."""

    def __init__(
        self,
        loads: tuple[Load, ...],
        times: Array,
        problem: Problem,
        solved: Motion | Converged,
        basis: Basis | None,
        terms: int | None,
        split: bool,
    ) -> None:
        self.beam = problem.excitation.beam
        self.loads = loads
        self.times = read_only(times)
        self.speed = problem.excitation.speed
        self.basis = basis
        self.terms = terms
        self.split = split
        self._shape = times.shape
        self._problem = problem
        self._converged = solved if isinstance(solved, Converged) else None
        self._motion = solved.motion if isinstance(solved, Converged) else solved

    @cached_property
    def _errors(self) -> dict[str, float]:
        if self._converged:
            return self._converged.errors
        reference = self._problem.reference
        measured = self._problem.errors(self._motion, self.split, reference)
        return {field: _BETWEEN_PROBES * error + reference.errors[field] for field, error in measured.items()}

    @property
    def error(self) -> dict[str, float]:
        """For each field, an estimate of its largest error at these times, as a share of its peak over them."""
        return dict(self._errors)

    @property
    def notes(self) -> list[str]:
        """Which fields do not converge."""
        return [
            f"The {field} does not converge, and may be off by {self.error[field]:.1%} of its peak or more. "
            "It needs ever shorter waves, as under a load that comes on suddenly. A smooth history and damping help."
            for field in (self._converged or self._problem.reference).stalled
        ]

    def _values(self, name: str, x: Array, left: bool) -> Array:
        x = Jumps(self.beam, self._problem.excitation.standing.possible_jumps).snap(x, left)
        if name == "soil_reaction":
            return self._soil_reaction(x, left)
        values = self._motion.values(name, x, left, not self.split)
        if self.split:
            values += self._problem.static(name, x, left)
        return np.asarray(values * self._has_started[:, None])

    @cached_property
    def _has_started(self) -> Array:
        """At t = 0 the beam is at rest, but a truncated series is left as it is."""
        return np.asarray((self._problem.times > 0) | bool(self.terms) | (not self._problem.excitation.starts_at_rest))

    def _soil_reaction(self, x: Array, left: bool) -> Array:
        if self.beam.damping:
            raise InputError("In transient, soil_reaction and pressure cannot be combined with damping.")
        standing = self._problem.excitation.standing
        ground = self._motion.factors[:, None] * standing.movement(standing.breaks)(x, left)
        return np.asarray(profile(self.beam, "k")(x, left) * (self._values("deflection", x, left) - ground))

    def _curves(self, name: str, rows: Array) -> list[Piecewise]:
        """A field along the beam at some of the times."""
        if name not in (*self._names, "rotation"):
            raise InputError(f"Along the whole beam, a time history gives {', '.join(self._names)}, not {name}.")
        stacked = self._motion.curves(name, not self.split, rows)
        curves = []
        for place, row in enumerate(rows.tolist()):
            curve = Piecewise(stacked.edges, stacked.coefficients[:, place])
            if self.split:
                static = self._problem.excitation.static_at(self._problem.times[row])
                curve += static.curve(name) * self._motion.factors[row]
            curves.append(curve * float(self._has_started[row]))
        return curves

    def extremes(self, field: Quantity) -> ExtremesInTime:
        """The largest and smallest values of a field at any of the times, with where and when they are."""
        name = checked_quantity(self.beam, field)
        times = self._problem.times
        found = []
        with Progress("Searching each instant", len(times)) as progress:
            for rows in np.array_split(np.arange(len(times)), math.ceil(len(times) / _TIMES_AT_ONCE)):
                found += [roots.highest_and_lowest(curve) for curve in self._curves(name, rows)]
                progress.advance(len(rows))
        values, x = np.array(found).swapaxes(0, 1)
        high, low = (
            ExtremeInTime(float(values[row, side]), float(x[row, side]), float(times[row]))
            for side, row in enumerate((values[:, 0].argmax(), values[:, 1].argmin()))
        )
        return ExtremesInTime(high, low)

    def study(self, terms: Any = None, basis: Basis | None = None, *, at: float | None = None) -> TransientStudy:
        """The error of the plain sum and of the split for each number of terms, by default 4, 8, … 128.

        It is the largest at any time and anywhere, or at the station `at`.
        """
        problem = self._problem
        chosen = self.basis if basis is None and self.basis else _fitted(basis, problem.excitation)
        counts = listed_terms(_STUDIED_TERMS if terms is None else terms, limits.TRANSIENT_TERMS)
        x = None if at is None else station(self.beam, at)
        reference = converge(
            problem.excitation, problem.times, problem.fields, min(problem.tol, _REFERENCE_TOLERANCE), None, True
        )
        rows: dict[bool, list[dict[str, float]]] = {False: [], True: []}
        with Progress("Studying convergence", sum(counts)) as progress:
            for count in counts:
                motion = Motion(
                    problem.excitation, trial.series(problem.excitation.standing, chosen, count), problem.times
                )
                for split, errors in rows.items():
                    errors.append(problem.errors(motion, split, reference, x))
                progress.advance(count)
        plain, split_errors = (
            {field: read_only(np.array([row[field] for row in rows[split]])) for field in problem.fields}
            for split in rows
        )
        return TransientStudy(read_only(np.array(counts)), chosen, self.split, plain, split_errors, reference.errors, x)

    def to_dict(self, x: Any = None) -> dict[str, Any]:
        """A row for each time and station, by default under the first load, or mid-span for loads that move."""
        at = lengths(self.beam, self._station if x is None else x).ravel()
        columns = {"time": np.repeat(self._problem.times, len(at)), "x": np.tile(at, self.times.size)}
        return columns | {name: np.ravel(self._field(name, at, "right")) for name in self._names}

    def plot(
        self,
        ax: Any = None,
        *,
        at: Any = None,
        times: Any = None,
        field: Quantity = "deflection",
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw a field against time at the stations `at`, or along the beam at the nearest to each of the `times`.

        By default it is the history under the first load, or at mid-span for loads that move.
        Takes and returns matplotlib axes.
        """
        from ritz.output import motion

        name = checked_quantity(self.beam, field)
        own = self._problem.times
        if times is not None and at is not None:
            raise InputError("Give at for a history, or times for the beam at those times, but not both.")

        def named(texts: list[str]) -> list[str]:
            return texts if label is None else [label] if len(texts) == 1 else [f"{label}, {text}" for text in texts]

        if times is None:
            x = lengths(self.beam, self._station if at is None else at, "at").ravel()
            values = np.reshape(self._field(name, x, "right"), (len(own), -1))[own.argsort()]
            lines = dict(zip(named([f"x = {each:g}" for each in x]), values.T, strict=True))
            return motion.histories(np.sort(own), lines, name, self._units(), ax, title, line_style)
        wanted = non_negative(self.beam, times, TIME, "times", limits.TIMES).ravel()
        if wanted.max() > own.max() * (1 + checks.SNAP):
            raise InputError(f"The history ends at t = {own.max():g}, before {wanted.max():g}.")
        rows = np.array([np.abs(own - each).argmin() for each in wanted])
        curves = dict(zip(named([f"t = {each:.6g}" for each in own[rows]]), self._curves(name, rows), strict=True))
        return motion.along_the_beam(curves, name, self._units(), ax, title, line_style)

    @cached_property
    def _station(self) -> float:
        """Mid-span for loads that move, and else where the first of them stands."""
        standing = self._problem.excitation.standing
        middles = [(patch.start + patch.end) / 2 for patch in standing.patches]
        return float([*standing.jumps, *middles, self.beam.length / 2][0])

    def _report(self) -> list[str | Columns]:
        units = self._units()
        method = (
            f"{self._motion.count} modes and the split" if self.basis is None else series_name(self.basis, self.split)
        )
        method += f" with {self.terms} terms" * bool(self.terms)
        rows = []
        for name in self._names:
            high, low = self.extremes(name)  # type: ignore[arg-type]
            rows.append(
                (labelled(name, units), *(float(f"{each:.6g}") for each in (*high, *low)), rough(self.error[name]))
            )
        moving = f", moving at a speed of {self.speed:g}" * bool(self.speed)
        return [
            f"Motion at {self.times.size} times up to t = {self.times.max():g}{moving}, by {method}",
            repr(self.beam),
            *inputs.loads(self.loads, units),
            columns_of(("field", "max", "at x", "at t", "min", "at x ", "at t ", "error"), rows),
            *self.notes,
        ]


def _fitted(basis: Basis | None, excitation: Excitation) -> Basis:
    chosen = fitted(basis, excitation.beam)
    if isinstance(chosen, OneMinusCosine):
        beam = excitation.beam
        if excitation.speed or beam.prepared.samples or beam.masses or beam.supports:
            raise InputError("OneMinusCosine is symmetric about mid-span, so it needs a uniform beam, and no speed.")
        for_statics(chosen, excitation.standing, lambda: excitation.static_at(0.0))
    return chosen


def transient(
    beam: Beam,
    loads: Loads,
    times: Any,
    *,
    speed: float = 0.0,
    history: Any = None,
    tol: float | None = None,
    terms: int | None = None,
    basis: Basis | None = None,
    split: bool = True,
) -> Transient:
    """The motion from rest at t = 0, at these `times`, to within `tol` of the largest deflection.

    Each load stands at its own place plus `speed` × t, and acts while it is on the beam. `history`, a function of t or
    rows of (t, factor), multiplies the loads. Without one they come on at once.

    This is Hill's split carried into time: the exact static response to the loads of each instant, plus what the
    motion of some modes adds to their own static response. With `terms`, those are the modes of that series in `basis`,
    and `split=False` gives its plain sum.

    >>> beam = ritz.Beam(length=10, EI=1, k=4, mass=1)
    >>> ritz.transient(beam, ritz.UniformLoad(2), [np.pi / 4, np.pi / 2]).deflection(3).round(6).tolist()
    [0.5, 1.0]
    """
    given = checked_loads("transient", beam, loads)
    instants = non_negative(beam, times, TIME, "times", limits.TIMES)
    tol = 1e-5 if tol is None else checks.positive(tol, "tol")
    split = checks.flag(split, "split")
    terms = None if terms is None else checks.whole(terms, "terms", limits.TRANSIENT_TERMS)
    if beam.soil_continues and beam.damping:
        raise InputError("In transient, soil_continues cannot be combined with damping: it has no simple law in time.")
    excitation = Excitation(
        beam, given, checked_speed(beam, speed), history_curve(beam, history, float(instants.max()))
    )
    default.require_solvable(Loading(beam, ()))
    fields = ("deflection", "slope", "moment", "shear", *["rotation"] * bool(beam.GA))
    problem = Problem(excitation, instants.ravel(), fields, tol)
    chosen = _fitted(basis, excitation) if terms or basis is not None or not split else None
    if chosen and terms:
        motion = Motion(excitation, trial.series(excitation.standing, chosen, terms), problem.times)
        return Transient(given, instants, problem, motion, chosen, terms, split)
    converged = converge(excitation, problem.times, fields, tol, chosen, split)
    if not converged.errors["deflection"] <= tol:
        raise ConvergenceError(
            f"tol = {tol:g} cannot be met: with {converged.motion.count} modes the error in the deflection is about "
            f"{converged.errors['deflection']:.1e}. Ask for that tol, ramp a sudden load with a history, or model a "
            "shorter length."
        )
    return Transient(given, instants, problem, converged, chosen, None, split)
