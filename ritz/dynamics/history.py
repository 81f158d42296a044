"""Integrate the modes in time, exactly, and keep what their motion adds to their own static response.

Over a step h, with a = h / τ and the load g = Σ gₙ Pₙ(t) in Legendre polynomials, τ ż + z = g gives

    z(h) = e⁻ᵃ z(0) + (a/2) ∫ e^{−a(1 − t)/2} g dt,    t from −1 to 1.

For a small a, Gauss's rule gives the integral. For a large one, integration by parts does, in 16 terms and no more.
"""

import math
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from ritz.beam import profile
from ritz.dynamics.forcing import Excitation, interpolation
from ritz.dynamics.modal import modes_of
from ritz.dynamics.trial import Trial
from ritz.energy import Strain
from ritz.inputs import limits
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, WEIGHTS, Piecewise, nodes
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array

_SMALL = 5.0
"""The a/2 up to which Gauss's rule is the more accurate. Both ways keep eight digits there, or more."""
_CHUNK = 20_000
"""Pairs of a step and a coordinate that are integrated at once."""
_DIFFERENTIATE = legendre.legvander(NODES, ORDER - 2) @ legendre.legder(np.eye(ORDER)) @ TO_LEGENDRE
_STRAIN_OF = {"deflection": Strain.DEFLECTION, "slope": Strain.SLOPE, "rotation": Strain.ROTATION}


@cache
def _derivatives_at_ends() -> Array:
    """Takes the values at the nodes to (−1)ʲ times the jth derivative at t = 1 and then at t = −1, for each j."""
    series = [legendre.legder(np.eye(ORDER), order) * (-1) ** order for order in range(ORDER)]
    return np.array([legendre.legval(end, each) @ TO_LEGENDRE for end in (1.0, -1.0) for each in series])


def step_responses(loads: Array, halves: Array, time_constants: Array) -> tuple[Array, Array]:
    """e⁻ᵃ, and z(h) from rest. `loads` has the shape (steps, nodes, coordinates)."""
    rate = halves[:, None] / time_constants
    decay = np.exp(-2 * rate)
    is_small = np.abs(rate) < _SMALL
    response = np.empty_like(rate)
    step, coordinate = np.nonzero(is_small)
    kernel = np.exp(rate[is_small][:, None] * (NODES - 1))
    response[is_small] = rate[is_small] * ((kernel * loads[step, :, coordinate]) @ WEIGHTS)
    if not is_small.all():
        derivatives = (_derivatives_at_ends() @ loads.view(float)).view(loads.dtype)
        inverse = 1 / np.where(is_small, 1.0, rate)
        total = np.zeros_like(rate)
        for order in reversed(range(ORDER)):
            total = total * inverse + (derivatives[:, order] - decay * derivatives[:, ORDER + order])
        response[~is_small] = total[~is_small]
    return decay, response


class Motion:
    """The modal amplitudes at each of the `times`: `static` follows the loads at once, and `dynamic` is the rest."""

    def __init__(self, excitation: Excitation, trial: Trial, times: Array, most_modes: int | None = None) -> None:
        self.excitation = excitation
        self.edges = trial.edges
        self.times = times
        self.modes = modes = modes_of(excitation.beam, trial, most_modes)
        self.count = modes.shapes.shape[1]
        limits.require(
            len(times) * self.count,
            limits.FREQUENCIES_TIMES_PIECES,
            "The number of times × modes",
            "Ask for fewer times.",
        )
        self._strains = {strain: np.ascontiguousarray(table @ modes.shapes) for strain, table in trial.tables.items()}
        self.factors = excitation.history(times)
        self._standing, self._drag = excitation.standing_work(self.edges, self._strains)
        self.static = np.empty((len(times), self.count))
        for part in np.array_split(np.arange(len(times)), math.ceil(len(times) * self.count / _CHUNK / ORDER)):
            moving = excitation.moving_work(self.edges, self._strains, times[part])
            self.static[part] = self.factors[part, None] * (self._standing + moving)
        self.dynamic = np.asarray((self._integrate() @ modes.outputs).real)

    def _integrate(self) -> Array:
        """z − g at each time."""
        excitation = self.excitation
        modes = self.modes
        time_constants = modes.time_constants
        # The response to the rate of a load is that load's own z − g, over −τ.
        standing = self._standing @ modes.inputs
        if self._drag.any():
            standing = standing - self._drag @ modes.inputs / time_constants
        needed = [Strain.DEFLECTION] + [Strain.ROTATION] * any(jump[2] for jump in excitation.jumps.values())
        shapes = {
            strain: np.ascontiguousarray(self._strains[strain] @ modes.inputs) for strain in needed if excitation.speed
        }
        instants = excitation.instants(self.edges, self.times)
        wanted = np.isin(instants, self.times)
        state = np.zeros(len(time_constants), complex)
        kept = [state] * int(wanted[0])
        steps = max(_CHUNK // max(len(state), 1), 1)
        with Progress("Integrating in time", len(instants)) as progress:
            for first in range(0, len(instants) - 1, steps):
                span = instants[first : first + steps + 1]
                t = nodes(span).ravel()
                loads = excitation.history(t)[:, None] * (standing + excitation.moving_work(self.edges, shapes, t))
                decays, responses = step_responses(
                    loads.reshape(len(span) - 1, ORDER, -1), np.diff(span) / 2, time_constants
                )
                for decay, response, is_wanted in zip(decays, responses, wanted[first + 1 :], strict=False):
                    state = decay * state + response
                    if is_wanted:
                        kept.append(state)
                progress.advance(len(span))
        own = self.static @ modes.inputs + self.factors[:, None] * (standing - self._standing @ modes.inputs)
        return np.asarray(np.array(kept)[instants[wanted].searchsorted(self.times)] - own)

    def shapes(self, field: str) -> Array:
        """That field of each mode, of shape (nodes, modes)."""
        if field in _STRAIN_OF:
            return self._strains[_STRAIN_OF[field]]
        moments = -self._EI.reshape(-1, 1) * self._strains[Strain.CURVATURE]
        return moments if field == "moment" else self._differentiated(moments)

    def locked_in(self, field: str) -> Array:
        """What a thermal curvature adds to that field of the plain sum, at the nodes, for a factor of 1."""
        moment = self._EI.reshape(-1, 1) * float(self.excitation.standing.curvature) * (field not in _STRAIN_OF)
        return np.asarray((self._differentiated(moment) if field == "shear" else moment)[:, 0])

    def _differentiated(self, values: Array) -> Array:
        by_cell = values.reshape(len(self.edges) - 1, ORDER, -1)
        return np.asarray(_DIFFERENTIATE @ by_cell / np.diff(self.edges)[:, None, None] * 2).reshape(values.shape)

    @cached_property
    def _EI(self) -> Array:
        return profile(self.excitation.beam, "EI").values_on(self.edges)

    def values(self, field: str, x: Array, left: bool, plain: bool, rows: slice | Array = slice(None)) -> Array:
        """Shape (times, stations): the `plain` sum, or else its dynamic part alone."""
        at = interpolation(self.edges, x, left)
        if not plain:
            return np.asarray(self.dynamic[rows] @ (at @ self.shapes(field)).T)
        summed = (self.dynamic[rows] + self.static[rows]) @ (at @ self.shapes(field)).T
        return np.asarray(summed + self.factors[rows, None] * (at @ self.locked_in(field)))

    def curves(self, field: str, plain: bool, rows: Array) -> Piecewise:
        """Likewise along the whole beam, with a middle axis for the times."""
        values = self.values(field, nodes(self.edges).ravel(), False, plain, rows)
        return Piecewise.from_nodes(self.edges, values.reshape(len(rows), -1, ORDER))
