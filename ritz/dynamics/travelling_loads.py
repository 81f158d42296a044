"""The steady state of an infinite beam under loads that move at a constant speed."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ritz.beam import Beam
from ritz.dynamics import waves
from ritz.dynamics.arguments import checked_loads, checked_speed
from ritz.dynamics.frequency_response import RESONANT
from ritz.dynamics.medium import Medium, PropertiesAndLoads
from ritz.dynamics.responses import SteadyResponse
from ritz.dynamics.steady import SteadyState
from ritz.errors import ConvergenceError, InputError, UnstableError
from ritz.inputs import checks
from ritz.inputs.units import Measure, labelled
from ritz.numerics.polynomial import Piecewise, merge, subdivide
from ritz.numerics.values import Array
from ritz.output.tables import Columns, columns_of, rough
from ritz.problem.loading import Loading, Loads
from ritz.problem.sections import WAVE, require_few_pieces
from ritz.problem.stations import lengths
from ritz.reports import inputs
from ritz.results.functions import Extremes, Quantity, TypedFields, extremes_of
from ritz.results.outcome import checked_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_DECAY = 7.0
"""Tables and plots go on past the loads until the response has fallen by e to this power."""
_SHOWN_RADIANS = 40.0
"""A response that decays slowly is shown for this many radians of its longest wave."""
_ROWS = 401


class Travelling(TypedFields[float], SteadyResponse):
    """The shape that moves with the loads, toward +x. Positive x is ahead of them."""

    speed: float
    """The speed of the loads."""

    def __init__(self, steady: SteadyState) -> None:
        super().__init__(steady, ())
        self.speed = steady.speed

    def _values(self, name: str, x: Array, left: bool) -> Array:
        values = super()._values(name, x, left).real
        if name == "soil_reaction" and self.beam.damping:
            return np.asarray(values - self.beam.damping * self.speed * self._values("slope", x, left))
        return np.asarray(values)

    def extremes(self, field: Quantity) -> Extremes:
        """The largest and smallest values of a field, and where they are, over the stretch that a plot shows.

        Args:
            field: The name of a field, such as "moment" or "pressure".
        """
        return extremes_of(self._curve(checked_quantity(self.beam, field)))

    def to_dict(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """The fields as a dict of columns.

        Args:
            x: The stations, by default as far each way as the loads are felt.
        """
        at = np.linspace(self._edges[0], self._edges[-1], _ROWS) if x is None else lengths(self.beam, x).ravel()
        return {"x": at, **{name: self._field(name, at, "right") for name in self._names}}

    def plot(
        self,
        ax: Any = None,
        *,
        field: Quantity = "deflection",
        title: str | None = None,
        label: str | None = None,
        **line_style: Any,
    ) -> "Axes":
        """Draw a field along the beam.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            field: The name of a field, such as "moment" or "pressure".
            title: A title for the plot.
            label: A name for the legend.
            **line_style: Keywords for matplotlib's lines, such as `color`.
        """
        from ritz.output import motion

        name = checked_quantity(self.beam, field)
        curves = {label or f"speed {self.speed:g}": self._curve(name)}
        return motion.along_the_beam(curves, name, self._units(), ax, title, line_style)

    def _curve(self, name: str) -> Piecewise:
        return Piecewise.sample(self._edges, lambda x: self._field(name, x, "right"))

    @cached_property
    def _edges(self) -> Array:
        steady = self._steady
        medium = Medium.of(PropertiesAndLoads._make(curve(np.zeros(1)) for curve in steady.curves), 0.0, self.speed)
        roots = waves.roots(medium, 0.0, self.speed)[:, 0]
        reach = 1 / np.maximum(np.abs(roots.real) / _SHOWN_DECAY, np.abs(roots.imag).min() / _SHOWN_RADIANS)
        inner = steady.loading.breaks[1:-1]
        # Each wave needs short pieces only as far as it reaches.
        sets: list[Any] = [
            subdivide(np.array([inner[0], inner[-1]]), (inner[-1] - inner[0]) * np.abs(roots).max() / WAVE),
            inner,
        ]
        require_few_pieces(len(sets[0]) + (reach * np.abs(roots)).sum() / WAVE)
        for root, distance, origin in zip(roots, reach * [1, 1, -1, -1], [inner[-1]] * 2 + [inner[0]] * 2, strict=True):
            sets.append(origin + distance * np.linspace(0, 1, 2 + int(abs(root * distance))))
        return merge(sets)

    def _report(self) -> list[str | Columns]:
        units = self._units()
        rows = []
        for name in self._names:
            high, low = self.extremes(name)  # type: ignore[arg-type]
            rows.append((labelled(name, units), *high, *low, rough(self.error[name])))
        return [
            f"Steady state at a speed of {self.speed:g}. The critical speed is {self.beam.critical_speed:.6g}.",
            repr(self.beam),
            *inputs.loads(self.loads, units),
            columns_of(("field", "max", "at x", "min", "at x ", "error"), rows),
        ]


def travelling(beam: Beam, loads: Loads, speed: Measure, *, tol: float = 1e-9) -> Travelling:
    """The steady state of an infinite beam under loads that move toward +x. x moves with the loads.

    It solves EI y⁗ + mass speed² y″ − damping speed y′ + k y = q (Kenney, 1954). Above the critical speed, an undamped
    beam takes the limit of vanishing damping: short waves run ahead of the loads, and long ones trail behind.

    Args:
        beam: An infinite beam with mass.
        loads: One load or several.
        speed: The speed of the loads, which is zero or positive.
        tol: The error that is allowed in each field, as a share of its peak.

    >>> rail = ritz.Beam.infinite(EI=1, k=4, mass=1)
    >>> round(ritz.travelling(rail, ritz.PointLoad(8, at=0), 0.6 * rail.critical_speed).deflection(0), 9)
    1.25
    """
    loading = Loading(beam, checked_loads("travelling", beam, loads))
    speed = checked_speed(beam, speed)
    tol = checks.positive(tol, "tol")
    if speed < 0:
        raise InputError(f"speed must be zero or positive, not {speed:g}. The loads move toward +x.")
    outruns_shear = beam.GA and beam.mass * speed**2 >= beam.GA + beam.shear_layer - beam.axial
    if outruns_shear or (beam.rotary_inertia or 0.0) * speed**2 >= beam.EI:
        raise InputError(
            f"travelling cannot be combined with {'GA' if outruns_shear else 'rotary_inertia'} at this speed: "
            "the loads would outrun the beam's fastest waves, and make a shock."
        )
    steady = SteadyState(loading, np.zeros(1), speed)
    if steady.errors.max() > RESONANT:
        raise UnstableError(
            f"At its critical speed, {beam.critical_speed:.12g}, an undamped beam has no steady state. Give it damping."
        )
    if steady.errors.max() > tol:
        raise ConvergenceError(
            f"tol = {tol:g} cannot be met so close to the critical speed, {beam.critical_speed:.12g}: the error is "
            f"about {steady.errors.max():.1e}. Add damping, or ask for a larger tol."
        )
    return Travelling(steady)
