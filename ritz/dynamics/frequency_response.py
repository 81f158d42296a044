"""The steady response to loads that vary as e^{iωt}."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam
from ritz.dynamics.arguments import checked_loads, non_negative
from ritz.dynamics.responses import SteadyResponse
from ritz.dynamics.steady import SteadyState
from ritz.errors import ConvergenceError, UnstableError
from ritz.inputs import checks, limits
from ritz.inputs.units import FREQUENCY, Measure, labelled
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, rough
from ritz.problem.loading import Component, Loading, Loads
from ritz.problem.motions import require_restraint
from ritz.problem.stations import lengths, station
from ritz.problem.structure import Structure
from ritz.reports import inputs
from ritz.results.functions import Quantity, Single, TypedFields
from ritz.results.outcome import checked_quantity
from ritz.results.statics import Reaction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RESONANT = 1e-2
"""An error this large, from round-off alone, shows a resonance."""
_TOLERANCE = 1e-9
_NEAR_CUT_OFF = 1e-3
"""The response varies as the root of the distance from that frequency, which magnifies round-off within this share."""


class Harmonic(TypedFields[Single], SteadyResponse):
    """Complex amplitudes: a field is the real part of amplitude × e^{iωt}. Each has the shape hertz.shape + x.shape."""

    hertz: Array
    """The frequencies, in cycles per unit of time."""

    def __init__(self, steady: SteadyState, hertz: Array) -> None:
        super().__init__(steady, hertz.shape)
        self.hertz = read_only(hertz)

    @property
    def reactions(self) -> list[Reaction[Single]]:
        """The amplitudes of the force and the moment of each held end and support, left to right."""
        beam = self.beam
        steady = self._steady
        at = np.array([restraint.at for restraint in beam.prepared.restraints])
        right, left = steady.states(at, False), steady.states(at, True)
        jumps = right * (at < beam.length) - left * (at > 0)
        omega = steady.omegas
        reactions = []
        for i, restraint in enumerate(beam.prepared.restraints):
            offset, kink, couple, force = steady.loading.jumps.get(restraint.at, [0.0] * 4)
            # A support acts on the state to the left of a jump, but at the last end to the right of it.
            y, rotation = left[:2, :, i] + np.array([[offset], [kink]]) * (
                int(restraint.at == beam.length) - (restraint.at == 0)
            )
            masses = [mass for mass in beam.prepared.masses if mass.at == restraint.at]
            force = jumps[Component.FORCE, :, i] - force + sum(mass.value for mass in masses) * omega**2 * y
            force -= steady.beyond_the_end(restraint.at, y)
            moment = (
                jumps[Component.MOMENT, :, i]
                - couple
                - sum(mass.rotary_inertia for mass in masses) * omega**2 * rotation
            )
            reactions.append(
                Reaction(
                    restraint.at,
                    force.reshape(self._shape)[()],
                    (moment * bool(restraint.rotational_stiffness)).reshape(self._shape)[()],
                )
            )
        return reactions

    def to_dict(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """A row for each frequency and station. Phases are in degrees.

        Args:
            x: The stations, by default the one under the first load.
        """
        at = lengths(self.beam, self._station if x is None else x).ravel()
        columns = {"hertz": np.repeat(self.hertz.ravel(), len(at)), "x": np.tile(at, self.hertz.size)}
        for name in self._names:
            values = np.ravel(self._field(name, at, "right"))
            columns |= {f"{name}_amplitude": np.abs(values), f"{name}_phase": np.degrees(np.angle(values))}
        return columns | {"error": np.repeat(np.max(list(self._errors.values()), axis=0), len(at))}

    def plot(
        self,
        ax: Any = None,
        *,
        at: Measure | None = None,
        field: Quantity = "deflection",
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Sequence[Axes]":
        """Draw a field's amplitude and phase against the frequency.

        Args:
            ax: Two matplotlib axes to draw on, which are returned, or one for the amplitude alone. By default they are
                new.
            at: The station, by default the one under the first load.
            field: The name of a field, such as "moment" or "pressure".
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import motion

        name = checked_quantity(self.beam, field)
        x = self._station if at is None else station(self.beam, at)
        order = np.argsort(self.hertz.ravel())
        values = np.ravel(self._field(name, x, "right"))[order]
        text = labelled(name.replace("_", " "), self._units())
        return motion.amplitude_and_phase(
            self.hertz.ravel()[order], values, text, ax, title, label or f"x = {x:g}", line_style
        )

    @property
    def _station(self) -> float:
        loading = self._steady.loading
        middles = [(patch.start + patch.end) / 2 for patch in loading.patches + loading.ground]
        return float([*loading.jumps, *middles, (loading.breaks[0] + loading.breaks[-1]) / 2][0])

    def _report(self) -> list[str | Columns]:
        table = self.to_dict()
        shown = {
            name: table[name] for name in ("hertz", "deflection_amplitude", "deflection_phase", "moment_amplitude")
        }
        return [
            f"Harmonic response at x = {self._station:g}, with an error of at most {rough(max(self.error.values()))}",
            repr(self.beam),
            *inputs.loads(self.loads, self._units()),
            self._with_units(shown | {"error": list(map(rough, table["error"]))}),
            "Phases are in degrees, and are negative where the beam lags behind the load.",
        ]


@overload
def harmonic(beam: Beam, loads: Loads, hertz: float | str, *, tol: float | None = None) -> Harmonic[complex]: ...  # type: ignore[overload-overlap]
@overload
def harmonic(beam: Beam, loads: Loads, hertz: ArrayLike, *, tol: float | None = None) -> Harmonic[Array]: ...
def harmonic(beam: Beam, loads: Loads, hertz: ArrayLike, *, tol: float | None = None) -> Harmonic[Any]:
    """The complex amplitudes under loads that vary as e^{iωt}.

    It is the static problem with k (1 + i loss_factor) + iω damping − mass ω² in place of k. On a beam without an end,
    waves leave and never come back.

    Args:
        beam: A linear beam with mass.
        loads: One load or several. Each is an amplitude, and so is a settlement or a movement of the ground.
        hertz: One frequency or an array of them, in cycles per unit of time.
        tol: The error that is allowed in each field, as a share of its peak. By default it is 1e-9. At the cut-off
            frequency of an endless beam with `GA` and `rotary_inertia`, floats allow fewer digits, and the default is
            whatever they allow.

    >>> beam = ritz.Beam(length=10, EI=1, k=4, mass=3, damping=1)
    >>> np.round(ritz.harmonic(beam, ritz.UniformLoad(2), 1 / (2 * np.pi)).deflection(5), 9).item()
    (1-1j)
    """
    loading = Loading(beam, checked_loads("harmonic", beam, loads))
    frequencies = non_negative(beam, hertz, FREQUENCY, "hertz", limits.FREQUENCIES)
    allowed = np.full(frequencies.size, _TOLERANCE if tol is None else checks.positive(tol, "tol"))
    is_at_cut_off = np.abs(frequencies.ravel() / _cut_off(beam) - 1) < _NEAR_CUT_OFF
    if tol is None and beam.length == math.inf:
        allowed[is_at_cut_off] = RESONANT
    if frequencies.min() == 0 and beam.length < math.inf:
        require_restraint(Structure.of(loading))
    steady = SteadyState(loading, 2 * math.pi * frequencies.ravel())
    errors = steady.errors.max(axis=1)
    worst = errors.argmax() if errors.max() > RESONANT else (errors / allowed).argmax()
    place = f"{frequencies.ravel()[worst]:.12g} hertz"
    if errors[worst] > RESONANT and is_at_cut_off[worst]:
        raise UnstableError(
            f"The beam is at resonance at {place}, its cut-off frequency. There its sections turn without deflecting, "
            "which no damping of the soil resists. Leave that frequency out."
        )
    if errors[worst] > RESONANT:
        raise UnstableError(
            f"The beam is at resonance at {place}, where its response has no bound. Give it damping or a "
            "loss_factor, or leave that frequency out."
        )
    if errors[worst] > allowed[worst]:
        cause = (
            "That is all that floats allow so close to the cut-off frequency. Ask"
            if is_at_cut_off[worst]
            else "That is very close to a resonance, or is all that floats allow. Add damping, or ask"
        )
        raise ConvergenceError(
            f"tol = {allowed[worst]:g} cannot be met at {place}, where the error is about {errors[worst]:.1e}. "
            f"{cause} for a larger tol."
        )
    return Harmonic(steady, frequencies)


def _cut_off(beam: Beam) -> float:
    """√(GA / rotary_inertia) in hertz, above which a uniform beam has a second kind of wave. Other beams have none."""
    if not (beam.GA and beam.rotary_inertia) or callable(beam.GA) or callable(beam.rotary_inertia):
        return math.inf
    return math.sqrt(beam.GA / beam.rotary_inertia) / (2 * math.pi)
