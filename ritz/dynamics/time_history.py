"""Motion from rest, under loads that move and vary in time."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ritz.bases import Basis, OneMinusCosine
from ritz.beam import Beam, profile
from ritz.dynamics import trial
from ritz.dynamics.arguments import checked_loads, checked_speed, non_negative
from ritz.dynamics.convergence import Converged, Target, converge, in_chunks, probes
from ritz.dynamics.extremes import ExtremesInTime, Stretch, true_peaks
from ritz.dynamics.forcing import RATES, Excitation, base_field
from ritz.dynamics.history import history_curve
from ritz.dynamics.motion import Motion
from ritz.dynamics.reactions import rigid_reactions
from ritz.dynamics.responses import Response
from ritz.dynamics.statics import StaticResponse
from ritz.dynamics.study import TransientStudy
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import TIME, Measure, labelled
from ritz.loads import Load
from ritz.numerics.polynomial import merge
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, columns_of, rough
from ritz.pieces import default
from ritz.problem.loading import Loading, Loads
from ritz.problem.stations import Jumps, lengths, station
from ritz.reports import inputs
from ritz.results.functions import Quantity, Side, TypedFields, along_the_beam
from ritz.results.outcome import QUANTITIES
from ritz.results.statics import Reaction
from ritz.series.choice import fitted, for_statics
from ritz.series.uniform import series_name
from ritz.tabulated.errors import Terms, listed_terms
from ritz.tabulated.values import SeriesValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FieldInTime = Quantity | Literal["velocity", "acceleration"]

_TOLERANCE = 1e-5
_TARGET_WITH_SHEAR = Target(_TOLERANCE, enough=1e-3, tolerable=5e-2)
"""A point load kinks a beam with GA, so its modes converge slowly."""
_PRINTED_TOLERANCE = 1e-4
"""The summary adds modes for a peak between the times only if that peak is less accurate than this."""
_STUDIED_TERMS = (4, 8, 16, 32, 64, 128)
_ROUGH_PEAK = 1e-4
"""A peak between the times is warned of if its error is above this, and well above that at the given times."""
_REFERENCE_TOLERANCE = 1e-6
"""For the solution that a study measures against, if its size allows."""
_BETWEEN_PROBES = 1.2
"""A difference may be this much larger between the stations at which it is measured."""
_NARROWEST_STRETCH = 1e-10
"""One station is searched as a stretch of this share of the beam's length."""


class MotionProblem:
    """What every approximation of one time history shares: its exact static response, and its converged motion."""

    def __init__(self, excitation: Excitation, times: Array, target: Target) -> None:
        self.excitation = excitation
        self.static = StaticResponse(excitation)
        self.times = times
        self.target = target

    @cached_property
    def reference(self) -> Converged:
        return converge(self.static, self.times, self.target)

    def error(self, motion: Motion, name: str, split: bool, reference: Converged, at: float | None = None) -> float:
        """A field's largest difference from the reference at any of the times, as a share of its peak."""
        x = merge([probes(reference.motion), probes(motion)]) if at is None else np.array([at])
        largest = 0.0
        for rows in in_chunks(len(self.times), len(x)):
            true = reference.motion.values(name, x, False, False, rows)
            if not split:
                true += self.static.values(name, self.times[rows], x)
            largest = max(largest, float(np.abs(motion.values(name, x, False, not split, rows) - true).max()))
        return largest / reference[name].peak

    def largest(self, motion: Motion, name: str, split: bool, x: Array) -> float:
        """The largest size of a field at these stations, at any of the times."""
        sizes = [
            np.abs(
                motion.values(name, x, False, not split, rows) + split * self.static.values(name, self.times[rows], x)
            ).max()
            for rows in in_chunks(len(self.times), len(x))
        ]
        return float(max(sizes))


class Transient(TypedFields[Array], Response):
    """A time history. Each field has the shape times.shape + x.shape."""

    times: Array
    """The instants at which the motion is read."""
    speed: float
    """The speed of the loads."""
    basis: Basis | None
    """The basis of a series, as it was fitted to the ends. It is None for the default method."""
    terms: int | None
    """The length of the series, or None if the motion is converged."""
    split: bool
    """Whether the exact static response is part of the sum."""

    def __init__(
        self,
        loads: tuple[Load, ...],
        times: Array,
        problem: MotionProblem,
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
        self._errors: dict[str, float] = {}

    def _error(self, name: str) -> float:
        if self._converged is not None:
            return self._converged[name].own_error
        if name not in self._errors:
            reference = self._problem.reference
            measured = self._problem.error(self._motion, name, self.split, reference)
            self._errors[name] = _BETWEEN_PROBES * measured + reference[name].error
        return self._errors[name]

    @property
    def error(self) -> dict[str, float]:
        """For each field and rate, an estimate of its largest error at these times, as a share of its peak."""
        return {name: self._error(name) for name in (*self._names, *RATES)}

    @property
    def notes(self) -> list[str]:
        """Which fields and rates do not converge."""
        return self._notes((*self._names, *RATES))

    def _notes(self, names: Sequence[str]) -> list[str]:
        reference = self._converged or self._problem.reference
        return [
            f"The {name} does not converge, and may be off by {self._error(name):.1%} of its peak or more. "
            "It needs ever shorter waves, as under a load that comes on suddenly. A smooth history and damping help."
            for name in names
            if reference[name].is_stalled
        ]

    @along_the_beam
    def velocity(self, x: ArrayLike, side: Side = "right") -> Any:
        """∂y/∂t, positive downward.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("velocity", x, side)

    @along_the_beam
    def acceleration(self, x: ArrayLike, side: Side = "right") -> Any:
        """∂²y/∂t², positive downward. It converges slowly under a load that is not smooth in time: see `error`.

        Args:
            x: A station, or an array of them.
            side: At a jump, whether to give the value on its "right" or its "left".
        """
        return self._field("acceleration", x, side)

    @cached_property
    def reactions(self) -> list[Reaction[Array]]:
        """The reactions of each held end and support, left to right, with a force and a moment for each of the times.

        A support's force includes that of its dashpot.
        """
        beam = self.beam
        restraints = beam.prepared.restraints
        at = np.array([restraint.at for restraint in restraints])
        springs = np.array([(each.rotational_stiffness, each.stiffness) for each in restraints]).reshape(-1, 2)
        is_rigid = np.isinf(springs)
        motions = [-self._values("rotation", at, False), self._values("deflection", at, False)]
        total = np.stack(motions, axis=-1) * np.where(is_rigid, 0.0, springs)
        if dashpots := [support for support in beam.supports if support.damping]:
            own = [np.abs(at - support.at).argmin() for support in dashpots]
            total[:, own, 1] += self._values("velocity", at[own], False) * [support.damping for support in dashpots]
        if is_rigid.any():
            rigid = rigid_reactions(self._motion, self._problem.static) * self._has_started(0)[:, None, None]
            total = np.where(is_rigid, rigid, total)
        total += 0.0  # This turns −0 into 0.
        return [
            Reaction(place, read_only(force.reshape(self._shape))[()], read_only(moment.reshape(self._shape))[()])
            for place, (moment, force) in zip(at.tolist(), total.transpose(1, 2, 0), strict=True)
        ]

    def _values(self, name: str, x: Array, left: bool) -> Array:
        x = Jumps(self.beam, self._problem.excitation.standing.possible_jumps).snap(x, left)
        if name == "soil_reaction":
            return self._soil_reaction(x, left)
        values = self._motion.values(name, x, left, not self.split)
        if self.split:
            values += self._problem.static.values(name, self._problem.times, x, left)
        return np.asarray(values * self._has_started(base_field(name)[1])[:, None])

    def _has_started(self, order: int) -> Array:
        """At t = 0 the beam is at rest, but a truncated series is left as it is."""
        return np.asarray(self._problem.excitation.has_started(self._problem.times, order) | bool(self.terms))

    def _soil_reaction(self, x: Array, left: bool) -> Array:
        """k (y − g) + damping ∂(y − g)/∂t."""
        excitation = self._problem.excitation
        ground = excitation.standing.movement(excitation.standing.breaks)(x, left)
        reaction = np.zeros((len(self._problem.times), len(x)))
        for order, (coefficient, name) in enumerate([("k", "deflection"), ("damping", "velocity")]):
            if getattr(self.beam, coefficient):
                relative = self._values(name, x, left) - np.outer(
                    excitation.factors(self._problem.times, order), ground
                )
                reaction += profile(self.beam, coefficient)(x, left) * relative
        return reaction

    def _stretch(self, names: Sequence[str], start: Any = None, end: Any = None) -> Stretch:
        """These fields along a part of the beam, by default the whole."""
        available = (*self._names, "rotation", *RATES)
        for name in set(names) - set(available):
            raise InputError(f"Along the beam, a time history gives {', '.join(dict.fromkeys(available))}, not {name}.")
        breaks = self._motion.edges.tolist()
        first = 0.0 if start is None else station(self.beam, start, "start", breaks)
        last = self.beam.length if end is None else station(self.beam, end, "end", breaks)
        if first > last:
            raise InputError(f"The stretch must start before it ends, but has start = {first} and end = {last}.")
        # One station is a stretch a little longer than rounding, on the side that the fields are read from.
        least = _NARROWEST_STRETCH * self.beam.length
        last = min(max(last, first + least), self.beam.length)
        return Stretch(self._motion, self.split, not self.terms, min(first, last - least), last)

    def extremes(
        self, field: FieldInTime, *, start: Measure | None = None, end: Measure | None = None, continuous: bool = False
    ) -> ExtremesInTime:
        """The largest and smallest values of a field or a rate, with where and when they are.

        Args:
            field: The name of a field, or "velocity" or "acceleration".
            start: Where the search starts along the beam, by default the left end.
            end: Where it ends, by default the right end. If it equals `start`, the search is at that station.
            continuous: Whether to cover every instant up to the last time, and not only the given times.
        """
        name = _checked_field(field)
        stretch = self._stretch([name], start, end)
        if not checks.flag(continuous, "continuous"):
            return stretch.at_the_times(name)
        found = true_peaks(stretch, [name], self._converged, self.basis, self._problem.target)
        is_rough = found.errors[name] > max(_ROUGH_PEAK, 2 * self._error(name)) if self._converged else False
        rough = [
            f"A peak of the {name} between the times may be off by {found.errors[name]:.1e} of its size."
        ] * is_rough
        for doubt in [*found.doubts, *rough]:
            warnings.warn(doubt, stacklevel=2)
        return found.extremes[name]

    def study(self, terms: Terms = None, basis: Basis | None = None, *, at: Measure | None = None) -> TransientStudy:
        """The largest error at any time of the plain sum and of the split, for each number of terms.

        Args:
            terms: The numbers of terms, by default 4, 8, … 128.
            basis: The functions of the series, by default this result's own or the ones that fit the ends.
            at: Measures the errors at this one station, and not along the whole beam.
        """
        problem = self._problem
        chosen = self.basis if basis is None and self.basis else _fitted(basis, problem.excitation)
        counts = listed_terms(_STUDIED_TERMS if terms is None else terms, limits.TRANSIENT_TERMS)
        x = None if at is None else station(self.beam, at)
        target = problem.target._replace(tol=min(problem.target.tol, _REFERENCE_TOLERANCE))
        reference = converge(problem.static, problem.times, target)
        rows: dict[bool, list[dict[str, float]]] = {False: [], True: []}
        stations = probes(reference.motion) if x is None else np.array([x])
        sizes = []
        with Progress("Studying convergence", sum(counts)) as progress:
            for count in counts:
                motion = Motion(
                    problem.excitation, trial.series(problem.excitation.standing, chosen, count), problem.times
                )
                for split, errors in rows.items():
                    errors.append({name: problem.error(motion, name, split, reference, x) for name in self._names})
                sizes.append([problem.largest(motion, name, self.split, stations) for name in self._names])
                progress.advance(count)
        plain, split_errors = (
            {field: read_only(np.array([row[field] for row in rows[split]])) for field in self._names} for split in rows
        )
        floors = {name: reference[name].error for name in self._names}
        listed = read_only(np.array(counts))
        converged = {name: problem.largest(reference.motion, name, True, stations) for name in self._names}
        by_field = dict(zip(self._names, read_only(np.array(sizes).T), strict=True))
        values = SeriesValues(
            listed, converged, by_field, f"Largest sizes in time by the {type(chosen).__name__} series"
        )
        return TransientStudy(listed, chosen, self.split, plain, split_errors, values, floors, x)

    def to_dict(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """A row for each time and station.

        Args:
            x: The stations, by default the one under the first load, or mid-span for loads that move.
        """
        at = lengths(self.beam, self._station if x is None else x).ravel()
        columns = {"time": np.repeat(self._problem.times, len(at)), "x": np.tile(at, self.times.size)}
        return columns | {name: np.ravel(self._field(name, at, "right")) for name in self._names}

    def plot(
        self,
        ax: Any = None,
        *,
        at: ArrayLike | None = None,
        times: ArrayLike | None = None,
        field: FieldInTime = "deflection",
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw a field against time, or along the beam.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            at: Stations whose history is drawn. By default it is the one under the first load, or mid-span for loads
                that move.
            times: Draws the beam instead, at the nearest instant to each of these.
            field: The name of a field, or "velocity" or "acceleration".
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import motion

        name = _checked_field(field)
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
        labels = named([f"t = {each:.6g}" for each in own[rows]])
        curves = dict(zip(labels, self._stretch([name]).curves(name, own[rows]), strict=True))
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
        target = self._problem.target._replace(tol=max(self._problem.target.tol, _PRINTED_TOLERANCE))
        found = true_peaks(self._stretch(self._names), self._names, self._converged, self.basis, target)
        rows = [
            (
                labelled(name, units),
                *(float(f"{each:.6g}") for each in (*high, *low)),
                rough(max(self._error(name), found.errors[name])),
            )
            for name, (high, low) in found.extremes.items()
        ]
        moving = f", moving at a speed of {self.speed:g}" * bool(self.speed)
        return [
            f"Motion at {self.times.size} times up to t = {self.times.max():g}{moving}, by {method}",
            repr(self.beam),
            *inputs.loads(self.loads, units),
            columns_of(("field", "max", "at x", "at t", "min", "at x ", "at t ", "error"), rows),
            "The peaks are over every instant, not only the given times.",
            *found.doubts,
            *self._notes(self._names),
        ]


def _checked_field(field: str) -> str:
    return checks.choice(field, "field", (*QUANTITIES, *RATES))


def _fitted(basis: Basis | None, excitation: Excitation) -> Basis:
    chosen = fitted(basis, excitation.beam)
    if isinstance(chosen, OneMinusCosine):
        beam = excitation.beam
        if excitation.speed or beam.prepared.samples or beam.masses or beam.supports:
            raise InputError("OneMinusCosine is symmetric about mid-span, so it needs a uniform beam, and no speed.")
        for_statics(chosen, excitation.standing, lambda: excitation.static)
    return chosen


def transient(
    beam: Beam,
    loads: Loads,
    times: ArrayLike,
    *,
    speed: Measure = 0.0,
    history: Callable[..., Any] | ArrayLike | None = None,
    tol: float | None = None,
    terms: int | None = None,
    basis: Basis | None = None,
    split: bool = True,
) -> Transient:
    """The motion from rest at t = 0.

    This is Hill's split carried into time: the exact static response to the loads of each instant, plus what the motion
    of some modes adds to their own static response.

    Args:
        beam: A finite linear beam with mass.
        loads: One load or several.
        times: The instants at which the motion is read. The steps in time are exact, so these do not set them.
        speed: Each load stands at its own place plus `speed` × t, and acts while it is on the beam.
        history: A factor on the loads, as a function of t or rows of (t, factor). Without one they come on at once.
        tol: The error that is allowed, as a share of the largest deflection. By default it is 1e-5. A beam with `GA`
            often cannot reach that, and then gives what it can, with its `error`.
        terms: Takes the modes of a series of so many terms.
        basis: The functions of the series, by default the trigonometric ones that fit the ends.
        split: Whether to use Hill's split. False gives the plain Ritz sum.

    >>> beam = ritz.Beam(length=10, EI=1, k=4, mass=1)
    >>> ritz.transient(beam, ritz.UniformLoad(2), [np.pi / 4, np.pi / 2]).deflection(3).round(6).tolist()
    [0.5, 1.0]
    """
    given = checked_loads("transient", beam, loads)
    instants = non_negative(beam, times, TIME, "times", limits.TIMES)
    default_target = _TARGET_WITH_SHEAR if beam.GA else Target(_TOLERANCE)
    target = default_target if tol is None else Target(checks.positive(tol, "tol"))
    split = checks.flag(split, "split")
    terms = None if terms is None else checks.whole(terms, "terms", limits.TRANSIENT_TERMS)
    if beam.soil_continues and beam.damping:
        raise InputError("In transient, soil_continues cannot be combined with damping: it has no simple law in time.")
    excitation = Excitation(beam, given, checked_speed(beam, speed), history_curve(beam, history, instants))
    default.require_solvable(Loading(beam, ()))
    problem = MotionProblem(excitation, instants.ravel(), target)
    chosen = _fitted(basis, excitation) if terms or basis is not None or not split else None
    if chosen and terms:
        motion = Motion(excitation, trial.series(excitation.standing, chosen, terms), problem.times)
        return Transient(given, instants, problem, motion, chosen, terms, split)
    converged = converge(problem.static, problem.times, target, chosen, split)
    error = converged["deflection"].error
    if not error <= max(target):
        raise ConvergenceError(
            f"tol = {target.tol:g} cannot be met: with {converged.motion.count} modes the error in the deflection is "
            f"about {error:.1e}. Ask for that tol, ramp a sudden load with a history, or model a "
            "shorter length."
        )
    return Transient(given, instants, problem, converged, chosen, None, split)
