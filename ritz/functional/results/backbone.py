"""The frequency of free vibration against its amplitude, as a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.analyses.backbone import NormalMode, Orbit, linear_mode
from ritz.analyses.balance import ModalSpace
from ritz.errors import InputError, RitzError
from ritz.functional.assembly.evaluation import Quantity
from ritz.functional.assembly.laws import generic
from ritz.functional.assembly.problem import EnergyProblem
from ritz.functional.results.cycle import (
    Cycle,
    Truncation,
    highest_in_cycle,
    on_fine_enough_modes,
    require_smooth_and_fixed,
    study_of,
)
from ritz.functional.symbolic.names import Role, shown
from ritz.inputs import checks, limits
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.tabulated.errors import Terms
from ritz.tabulated.spectrum_study import ConvergedValues, SpectrumStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STILL = 1e-7
"""A mode does not move an expression that it changes by less than this share of what the modes beside it do."""
_ROUGHNESS = 1e3
"""A state whose coefficients are all alike is tried so many times smaller, since its derivatives are large."""
_PROBE = 1e-3
"""The modes are tried at this share of the size at which their largest deflection is the span."""


@dataclass(frozen=True, eq=False, repr=False)
class Backbone(Tabular):
    """The frequency of free periodic vibration against its amplitude."""

    amplitudes: Array
    """The largest value of the expression in each cycle."""
    mode: int
    """The number of the linear mode that the motion starts as."""
    notes: Sequence[str]
    """The internal resonances that were passed."""
    _orbits: Sequence[Orbit]
    _linear_frequency: float
    _problem: EnergyProblem
    _wanted: Quantity
    _tol: float
    _truncation: Truncation

    @classmethod
    def of(
        cls, problem: EnergyProblem, wanted: Quantity, amplitudes: Any, mode: Any, tol: float, truncation: Truncation
    ) -> "Backbone":
        principle = problem.principle
        require_smooth_and_fixed(problem, "backbone")
        if principle.virtual_work or any(map(principle.varies_in_time, principle.parts)) or _is_damped(problem):
            raise InputError(
                "backbone needs a model that is neither damped nor driven, and has no virtual_work. Leave those terms "
                "out, or use periodic."
            )
        if wanted.varies:
            raise InputError(
                f"{shown(wanted.written)} varies with {problem.coordinate}. Take it at a point, as in w(0.5)."
            )
        if wanted.has_time:
            raise InputError(
                f"{shown(wanted.written)} holds {problem.names.t} itself, and a free vibration has no origin in time."
            )
        amplitudes = read_only(checks.array(amplitudes, "amplitudes"))
        limits.require(amplitudes.size, limits.FUNCTIONAL_AMPLITUDES, "The number of amplitudes", "Ask for fewer.")
        number = checks.whole(mode, "mode", limits.FUNCTIONAL_EIGENVALUES)
        station = np.array([problem.start])

        def measure(orbit: Orbit) -> float:
            return highest_in_cycle(orbit, wanted, problem.values, station)[0]

        def solve(modes: ModalSpace) -> tuple[NormalMode, dict[float, Orbit]]:
            followed = NormalMode(modes, number, measure, tol, truncation.harmonics, max(wanted.roles, default=0))
            _require_movement(modes, number, wanted, station)
            if not amplitudes.size or amplitudes.min() < followed.at_rest - tol * abs(followed.at_rest):
                raise InputError(
                    f"An amplitude is the largest value of {shown(wanted.written)} in a cycle, so amplitudes must be "
                    f"one or more numbers from its value at rest, {followed.at_rest:.10g}, upward."
                )
            orbits = {}
            with Progress("Following the backbone", amplitudes.size) as progress:
                for amplitude in np.unique(amplitudes).tolist():
                    orbits[amplitude] = followed.at(max(amplitude, followed.at_rest))
                    progress.advance()
            return followed, orbits

        followed, orbits = on_fine_enough_modes(problem, truncation, number, solve)
        notes = [
            f"Near the amplitude {at:.3g}, harmonic {harmonic} meets mode {other}. "
            + (
                "That mode takes a large part there, and other branches lie close by."
                if is_strong
                else "That internal resonance is passed."
            )
            for at, harmonic, other, is_strong in followed.resonances
        ]
        in_order = [orbits[amplitude] for amplitude in amplitudes.ravel().tolist()]
        return cls(amplitudes, number, notes, in_order, followed.linear_frequency, problem, wanted, tol, truncation)

    @property
    def omega(self) -> Array:
        """The frequency at each amplitude, in radians per unit of time."""
        return read_only(np.reshape([orbit.omega for orbit in self._orbits], self.amplitudes.shape))

    @property
    def hertz(self) -> Array:
        """The frequency at each amplitude, in cycles per unit of time."""
        return read_only(np.asarray(self.omega / (2 * math.pi)))

    @property
    def ratio(self) -> Array:
        """Each frequency over that of small vibrations."""
        return read_only(np.asarray(self.omega / self._linear_frequency))

    @property
    def error(self) -> Array:
        """The relative error of each frequency: estimated, or with `terms` or `harmonics` measured against the
        converged one."""
        errors = self._converged.errors_of(self.omega.ravel()) + self._converged.errors
        return read_only(errors.reshape(self.amplitudes.shape))

    @cached_property
    def states(self) -> tuple[Cycle, ...]:
        """The motion at each amplitude."""
        return tuple(Cycle(orbit.balance.modes.system.space, self._problem.values, orbit) for orbit in self._orbits)

    def _by(self, truncation: Truncation) -> "Backbone":
        return Backbone.of(self._problem, self._wanted, self.amplitudes, self.mode, self._tol, truncation)

    @cached_property
    def _converged(self) -> ConvergedValues:
        try:
            true = self if self._truncation.is_converged else self._by(Truncation())
        except RitzError as problem:
            unknown = np.full(self.amplitudes.size, math.nan)
            return ConvergedValues(
                unknown, unknown, unknown, [f"There is no converged value to measure against. {problem}"]
            )
        return ConvergedValues(true.omega.ravel(), np.array([state.error for state in true.states]), true.omega.ravel())

    def study(self, terms: Terms = None, basis: Any = None, *, harmonics: Terms = None) -> SpectrumStudy:
        """The frequencies of a series, against its number of terms or of harmonics.

        Args:
            terms: The numbers of terms in space, by default 1, 2, 4 and 8.
            basis: The functions of the series, as for `Functional.solve`.
            harmonics: Numbers of harmonics, to study the series in time instead.
        """
        names = [f"omega {n} at {amplitude:.6g}" for n, amplitude in enumerate(self.amplitudes.ravel(), 1)]

        def frequencies(truncation: Truncation) -> Array:
            return self._by(truncation).omega.ravel()

        return study_of(
            self._problem, self._truncation, frequencies, self._converged, names, "Frequencies", terms, basis, harmonics
        )

    def to_dict(self) -> dict[str, Any]:
        columns = {
            "amplitude": self.amplitudes,
            "omega": self.omega,
            "hertz": self.hertz,
            "ratio": self.ratio,
            "error": self.error,
        }
        return {name: column.ravel() for name, column in columns.items()}

    def plot(self, ax: Any = None, *, title: str | None = None, label: str = "backbone", **line_style: Any) -> "Axes":
        """Draw the amplitude against the frequency, as a resonance curve is drawn.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import curves

        order = np.argsort(self.amplitudes.ravel())
        labels = ("frequency ω", f"amplitude of {shown(self._wanted.written, 60)}")
        return curves.lines(
            self.omega.ravel()[order], {label: self.amplitudes.ravel()[order]}, ax, title, labels, line_style
        )

    def _report(self) -> list[str | Columns]:
        heading = (
            f"Backbone of mode {self.mode} in {shown(self._wanted.written, 60)}{self._truncation.words(self._problem)}"
        )
        return [
            heading,
            self.to_dict() | {"error": list(map(rough, self.error.ravel()))},
            *self.notes,
            *self._converged.notes,
        ]


def _is_damped(problem: EnergyProblem) -> bool:
    """Whether the dissipation gives any force with these values."""
    dissipation = problem.principle.dissipation
    if not dissipation:
        return False
    x = np.linspace(problem.start, problem.end, 101)
    factors = dissipation.gradient(problem.values, *np.linspace(0.2, 0.4, len(dissipation.coupled)))
    for test, factor in zip(dissipation.tests, factors, strict=True):
        density = dissipation.densities[test] if test < len(dissipation.densities) else None
        forces = density.gradient(problem.values, x, *np.linspace(0.2, 0.4, len(density.variables))) if density else [1]
        if factor != 0 and any(map(np.any, forces)):
            return True
    return False


def _require_movement(modes: ModalSpace, number: int, wanted: Quantity, station: Array) -> None:
    space = modes.system.space
    # A gyroscopic mode has two shapes, a quarter of a cycle apart.
    shape = linear_mode(modes, number)[1]
    vectors = np.vstack([np.array([shape.real, shape.imag]) @ modes.vectors, modes.vectors[: number + 2]])
    peaks = np.max(
        [
            np.abs(space.at_nodes(vectors, each)).max(axis=(1, 2))
            for each in space.problem.derivatives
            if not each.order
        ],
        axis=0,
    )
    peaks[:2] = peaks[:2].max()
    probes = np.vstack([0 * modes.base, vectors * _PROBE * space.problem.length / peaks[:, None]])
    if space.is_adaptive:  # A state that meets no condition shows how large the round-off at a support can be.
        probes = np.vstack([probes, np.abs(probes[1:3]).max() / _ROUGHNESS * generic(space.size)])
    motion = dict.fromkeys(wanted.roles, probes) | {Role.VALUE: modes.base + probes}
    at_rest, *moved = wanted(space, modes.system.values, motion, station)[:, 0]
    changes = np.abs(np.subtract(moved, at_rest))
    if changes[:2].max() <= _STILL * max(
        changes.max(), _PROBE * space.problem.length * (len(modes.vectors) == number) * 1e-6
    ):
        raise InputError(f"Mode {number} does not move {shown(wanted.written)}. Take an expression that it does move.")
