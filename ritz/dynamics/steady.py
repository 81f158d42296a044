"""Solve a steady state at many frequencies at once.

1. Cut the beam into stretches at every break. Sort the frequencies into groups of like wavelength.
2. For a group, keep each long uniform stretch whole, with its four exact waves. Cut the others into short pieces.
3. Join them all in the banded system of `pieces.joints`, in complex numbers, with a block for each frequency.
4. Make every stiffness a little larger, and correct the solution for that. The change is the estimate of the error:
   it shows both the round-off, and how much a resonance magnifies it.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ritz.dynamics import waves
from ritz.dynamics.medium import Medium, PropertiesAndLoads, soil_stiffness
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.numerics.polynomial import NODES, ORDER, TO_LEGENDRE, WEIGHTS, Piecewise, merge, subdivide
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.pieces.joints import UNCHANGED, Joints, Scale, factorise, join
from ritz.problem.loading import Component, Loading
from ritz.problem.scales import FLOOR, SHEAR, M, load_sizes
from ritz.problem.sections import WAVE, mesh, require_few_pieces
from ritz.problem.structure import Structure
from ritz.supports import Restraint

_LEAST_SEPARATION = 0.5
"""Waves that differ by fewer radians over a stretch are too nearly dependent, and pieces are used."""
_STIFFENING = 1e-14
"""Some tens of times the round-off in a coefficient."""
_SAMPLING_ERROR = 1e-13
"""The relative error of a property or a load that was sampled from a function."""
_SAME_WIDTH = 2.0**-43
"""Pieces whose widths differ by this share, as rounded positions make them, are of one kind."""
_SAFETY = 2.0
_LEAST_ERROR = 1e-13
_INNER_NODE = 6
"""An off-centre node, at which the states are looked at besides the ends."""
_CHUNK = 4000
"""Pairs of a frequency and a piece that are solved at once, so that the arrays stay in the cache."""
_CHUNK_OF_STATIONS = 100_000


class Mesh(NamedTuple):
    """The pieces that a group of frequencies share. `is_whole` marks those that are solved by waves.

    `at_nodes` has the shape (properties, pieces, nodes).
    """

    edges: Array
    is_whole: Array
    at_nodes: Array
    scale: Scale
    kinds: Array
    """The kind of each piece. Pieces of a kind are alike, as between sleepers, and are integrated once for all."""
    examples: Array
    widths: Array
    """A piece of each kind, and the kind's mean width."""
    width_error: float


class Block(NamedTuple):
    """Some frequencies, by their numbers, and their unknowns of shape (frequencies, pieces, 4)."""

    mesh: Mesh
    numbers: Array
    unknowns: Array


class SteadyState:
    """A beam solved at the `omegas`. `errors` has a row for each: those of y, θ, M and Q, over their peaks."""

    def __init__(self, loading: Loading, omegas: Array, speed: float = 0.0) -> None:
        self.loading = loading
        self.beam = loading.beam
        self.omegas = omegas
        self.speed = speed
        self.curves = PropertiesAndLoads.curves(loading)
        self.is_endless = np.array([end is None for end in self.beam.ends])
        self.errors = np.empty((len(omegas), 4))
        self.blocks = list[Block]()
        groups = list(self._groups())
        work = sum(len(numbers) * len(each.is_whole) for each, numbers in groups)
        limits.require(
            work, limits.FREQUENCIES_TIMES_PIECES, "The number of frequencies times pieces", "Ask for fewer."
        )
        with Progress("Solving at each frequency", work) as progress:
            for each, numbers in groups:
                for chunk in np.array_split(
                    numbers, min(math.ceil(len(numbers) * len(each.is_whole) / _CHUNK), len(numbers))
                ):
                    self._solve(each, chunk)
                    progress.advance(len(chunk) * len(each.is_whole))

    def _at_nodes(self, edges: Array) -> Array:
        return np.array([curve.values_on(edges) for curve in self.curves])

    @cached_property
    def _stretches(self) -> tuple[Array, Array]:
        """The edges of the stretches, and which have constant properties and loads that are no more than linear."""
        structure = Structure.of(self.loading)
        edges = merge([self.loading.possible_jumps, structure.breaks, *(curve.edges for curve in self.curves)])
        varying: Array = ~self._uniform(edges)
        if varying.any():
            curved = [subdivide(curve.edges, 1 + len(curve.coefficients) // 6) for curve in self.curves]
            finer = merge([mesh(structure, edges), *curved])[1:-1]
            edges = merge([edges, finer[varying[edges.searchsorted(finer) - 1]]])
        return edges, self._uniform(edges)

    def _uniform(self, edges: Array) -> Array:
        def is_below(curve: Piecewise, degree: int) -> Array:
            has_higher: Array = np.abs(curve.coefficients[degree:]).sum(axis=0) > 0
            return np.asarray(~has_higher[curve.edges.searchsorted(edges[:-1], "right") - 1])

        degrees = [2 if name in ("load", "ground") else 1 for name in PropertiesAndLoads._fields]
        return np.asarray(np.all(list(map(is_below, self.curves, degrees)), axis=0))

    def _groups(self) -> Iterator[tuple[Mesh, Array]]:
        edges, is_uniform = self._stretches
        widths = np.diff(edges)
        at_nodes = self._at_nodes(edges)
        # Stretches that are alike, as between sleepers, are looked at once.
        kinds, kind = np.unique(
            at_nodes[: PropertiesAndLoads._fields.index("load"), :, :: ORDER // 3].swapaxes(0, 1),
            axis=0,
            return_inverse=True,
        )
        kind = kind.ravel()
        beam_only = PropertiesAndLoads._make([*kinds.swapaxes(0, 1), *[np.zeros(1)] * (len(at_nodes) - kinds.shape[1])])
        limits.require(
            len(self.omegas) * len(kinds),
            limits.FREQUENCIES_TIMES_PIECES,
            "The number of frequencies times pieces",
            "Ask for fewer.",
        )
        for numbers in np.array_split(
            np.argsort(self.omegas), math.ceil(len(self.omegas) * len(kinds) / _CHUNK_OF_STATIONS)
        ):
            if not len(numbers):
                continue
            omega = self.omegas[numbers, None, None]
            fastest = Medium.of(beam_only, omega, self.speed).fastest_rate().max(axis=-1)
            uniform = Medium.of(PropertiesAndLoads._make(each[..., :1] for each in beam_only), omega, self.speed)
            apart = waves.separation(waves.roots(uniform, omega, self.speed))[..., 0]
            longest = widths[is_uniform].max(initial=0)
            sizes = np.column_stack([fastest.max(axis=1) * widths.max(), apart.min(axis=1) * longest])
            octaves = np.floor(np.log2(sizes.clip(_LEAST_SEPARATION / 2)))
            if is_uniform.all():  # Where no stretch is cut, the wavelength does not matter.
                is_whole = (apart[:, kind] * widths).min(axis=1) >= _LEAST_SEPARATION
                octaves[is_whole & ((fastest[:, kind] * widths).min(axis=1) > WAVE)] = math.inf
            group = np.unique(octaves @ [1, 1e3], return_inverse=True)[1]
            for each in range(group.max() + 1):
                chosen = np.flatnonzero(group == each)
                yield self._mesh(fastest[chosen].max(axis=0)[kind], apart[chosen].min(axis=0)[kind]), numbers[chosen]

    def _mesh(self, fastest: Array, apart: Array) -> Mesh:
        """The mesh for waves that are at most `fastest` on each stretch, with roots at least so far `apart`."""
        edges, is_uniform = self._stretches
        widths = np.diff(edges)
        counts = np.ceil(widths * fastest / WAVE)
        is_whole = is_uniform & (counts > 1) & (apart * widths >= _LEAST_SEPARATION)
        is_whole[0] |= self.is_endless[0]
        is_whole[-1] |= self.is_endless[1]
        counts[is_whole] = 1
        require_few_pieces(counts.sum())
        finer = subdivide(edges, counts)
        at_nodes = self._at_nodes(finer)
        length = min(widths.max(), WAVE / (fastest.max() or 1e-300))
        scale = Scale(float(length), math.sqrt(at_nodes[0].min()) * math.sqrt(at_nodes[0].max()))
        is_whole = is_whole[edges.searchsorted(finer[:-1], "right") - 1]
        return Mesh(finer, is_whole, at_nodes, scale, *self._kinds(np.diff(finer), is_whole, at_nodes))

    def _kinds(self, widths: Array, is_whole: Array, at_nodes: Array) -> tuple[Array, Array, Array, float]:
        """Each piece's kind, an example and the mean width of each kind, and the error of taking that mean."""
        is_open = np.zeros(len(widths))
        is_open[0] += self.is_endless[0]
        is_open[-1] += 2 * self.is_endless[1]
        properties = at_nodes.swapaxes(0, 1).reshape(len(widths), -1)
        keys = np.column_stack([np.round(np.log(widths) / _SAME_WIDTH), is_whole, is_open, properties])
        as_bytes = keys.view(f"V{keys.itemsize * keys.shape[1]}").ravel()
        _, examples, kinds, counts = np.unique(as_bytes, return_index=True, return_inverse=True, return_counts=True)
        mean = widths[examples] + np.bincount(kinds, widths - widths[examples][kinds]) / counts
        # The differences from the mean cancel but for chance, and a stiffness goes as a length to the fourth.
        error = 4 * (np.abs(widths / mean[kinds] - 1) / np.sqrt(counts[kinds])).max()
        return kinds, examples, mean, float(error)

    def _solve(self, mesh: Mesh, numbers: Array) -> None:
        omega = self.omegas[numbers]
        try:
            with np.errstate(all="ignore"):
                unknowns, errors = self._respond(mesh, omega)
        except (ConvergenceError, np.linalg.LinAlgError):  # One of them is singular.
            self.errors[numbers] = math.inf
            for half in np.array_split(numbers, 2) if len(numbers) > 1 else ():
                self._solve(mesh, half)
            return
        self.errors[numbers] = np.nan_to_num(errors, nan=math.inf, posinf=math.inf) + _LEAST_ERROR
        self.blocks.append(Block(mesh, numbers, unknowns))

    def _peaks(self, scale: Scale, peaks: Array) -> Array:
        """What errors are divided by. A state that all but vanishes is measured against what the others suggest."""
        y, rotation, moment, _ = peaks.T
        of_loads = self._load_sizes / scale.state[2:]
        floors = [
            np.maximum(rotation, moment),
            np.maximum(y, moment),
            of_loads[0] + 0 * y,
            np.maximum(moment, of_loads[1]),
        ]
        return np.asarray(np.maximum(peaks, FLOOR * np.column_stack(floors)) + np.finfo(float).tiny)

    @cached_property
    def _load_sizes(self) -> Array:
        return np.asarray(load_sizes(self.loading, Structure.of(self.loading))[[M, SHEAR]])

    def _respond(self, mesh: Mesh, omega: Array) -> tuple[Array, Array]:
        """The unknowns, and the error of each state over its peak."""
        responses, tail = self._of_each_kind(mesh, omega, 0.0)
        joints, steps = self._joints(mesh, omega, 0.0)
        ends = responses[..., :8][:, mesh.kinds]
        system = factorise(joints, ends[:, :, :4] - UNCHANGED)
        unknowns = system.solve(system.right_side(ends[:, :, 4], steps), refinements=1)

        def states_of(amounts: Array, of_each_kind: Array) -> Array:
            return np.asarray((amounts[:, :, None] @ of_each_kind[:, mesh.kinds])[:, :, 0])

        loaded = np.concatenate([unknowns, np.ones_like(unknowns[..., :1])], axis=-1)
        states = states_of(loaded, responses)
        stiffening = _STIFFENING + mesh.width_error + _SAMPLING_ERROR * self.loading.is_sampled
        stiffer = states_of(loaded, self._of_each_kind(mesh, omega, stiffening)[0])
        joints, steps = self._joints(mesh, omega, stiffening)
        residual = system._replace(joints=joints).right_side(stiffer[..., :8].copy(), steps)
        change = stiffer - states + states_of(system.solve(residual, refinements=0), responses[:, :, :4])
        peaks, changes = (np.abs(each).reshape(len(omega), -1, 4).max(axis=1) for each in (states, change))
        return unknowns, _SAFETY * changes / self._peaks(mesh.scale, peaks) + tail

    def _of_each_kind(self, mesh: Mesh, omega: Array, stiffening: float) -> tuple[Array, float]:
        """By frequency, kind of piece, and unknown or load: the scaled states at the start, the end and an inner point.

        It comes with the size of the last term of the pieces' series.
        """
        responses = np.empty((len(omega), len(mesh.examples), 5, 3, 4), complex)
        is_whole = mesh.is_whole[mesh.examples]
        tail = 0.0
        if is_whole.any():
            responses[:, is_whole] = self._of_waves(mesh, is_whole, omega, stiffening)
        if not is_whole.all():
            responses[:, ~is_whole], tail = self._of_pieces(mesh, ~is_whole, omega, stiffening)
        # The far end of an endless stretch is a free one, whose "forces" are the waves that would come in.
        if self.is_endless[0]:
            responses[:, mesh.kinds[0], :, 0] = np.eye(5, 4, 2)
        if self.is_endless[1]:
            responses[:, mesh.kinds[-1], :, 1] = np.diag([0, 0, 1, 1, 0])[:, :4]
        return responses.reshape(*responses.shape[:3], 12), tail

    def _joints(self, mesh: Mesh, omega: Array, stiffening: float) -> tuple[Joints, Array]:
        restraints, steps = self._at_joints(mesh.edges, omega, stiffening)
        batch = omega.shape if any(isinstance(spring, np.ndarray) for each in restraints for spring in each) else ()
        joints = join(mesh.edges.tolist(), restraints, self.beam.prepared.hinges, mesh.scale, batch, complex)
        return joints, steps / mesh.scale.state

    def _of_waves(self, mesh: Mesh, kinds: Array, omega: Array, stiffening: float) -> Array:
        widths = mesh.widths[kinds, None]
        along = widths * [0.0, 1.0, (1 + NODES[_INNER_NODE]) / 2]
        states = self._wave_states(mesh, mesh.examples[kinds, None], along, along - widths, omega, stiffening)
        return np.asarray(states.transpose(2, 3, 0, 4, 1) / mesh.scale.state)

    def _wave_states(
        self, mesh: Mesh, pieces: Array, from_start: Array, from_end: Array, omega: Array, stiffening: float
    ) -> Array:
        """Shape (four waves and the load, states, frequencies, ...), at these distances along the `pieces`."""
        omega = omega.reshape(-1, *[1] * from_start.ndim)
        at_nodes = mesh.at_nodes[:, pieces]
        first, last = (np.diff(mesh.edges)[pieces] * (1 + NODES[node]) / 2 for node in (0, -1))
        medium, further = (
            Medium.of(PropertiesAndLoads._make(at_nodes[..., node]), omega, self.speed, stiffening) for node in (0, -1)
        )
        gradient = medium.unloaded()._replace(load=(further.load - medium.load) / (last - first))
        comes_from_left = self.is_endless[0] & (pieces == 0)
        comes_from_right = self.is_endless[1] & (pieces == len(mesh.is_whole) - 1)
        homogeneous = waves.Waves(medium, waves.roots(medium, omega, self.speed), mesh.scale.state).states(
            np.where(comes_from_left, 0.0, from_start), np.where(comes_from_right, 0.0, from_end)
        )
        loaded, rate = waves.particular(medium, gradient)
        return np.concatenate([homogeneous, (loaded + rate * (from_start - first))[None]])

    def _of_pieces(self, mesh: Mesh, kinds: Array, omega: Array, stiffening: float) -> tuple[Array, float]:
        halves = mesh.widths[kinds] / 2
        medium = Medium.of(
            PropertiesAndLoads._make(mesh.at_nodes[:, mesh.examples[kinds]]),
            omega[:, None, None],
            self.speed,
            stiffening,
        )
        is_loaded = np.eye(5)[4, :, None, None, None]
        medium = medium._replace(
            load=medium.load * is_loaded,
            layer_force=medium.layer_force * is_loaded,
            curvature=medium.curvature * is_loaded,
        )
        start = (np.eye(4, 5) * mesh.scale.state[:, None])[..., None, None, None]
        states = medium.integrate(start, halves[:, None])
        end = start[..., 0] + np.array(medium.rates(*states)) @ WEIGHTS * halves
        points = np.array([np.broadcast_to(start[..., 0], end.shape), end, states[..., _INNER_NODE]])
        tail = np.abs((states[:, :4] @ TO_LEGENDRE[-1]).T / mesh.scale.state).max()
        return points.transpose(3, 4, 2, 0, 1) / mesh.scale.state, float(tail)

    def _at_joints(self, edges: Array, omega: Array, stiffening: float) -> tuple[list[Restraint], Array]:
        """The supports, masses and soil beyond the ends as springs at each frequency, and the loads' jumps."""
        beam = self.beam
        steps = np.zeros((len(omega), 1, 1), complex) + self.loading.steps(edges.tolist())
        restraints = {restraint.at: restraint for restraint in beam.prepared.restraints}
        places = np.array(list(restraints))
        for support in beam.supports:
            held = restraints[at := float(places[np.abs(places - support.at).argmin()])]
            if 0 <= held.stiffness < math.inf:
                stiffness = held.stiffness * (1 + stiffening + 1j * support.loss_factor) + 1j * omega * support.damping
                restraints[at] = held._replace(stiffness=stiffness)

        def add(at: float, stiffness: Any, rotational_stiffness: Any = 0.0) -> None:
            restraints[at] = restraints.get(at, Restraint(at)).with_springs(stiffness, rotational_stiffness)

        for mass in beam.prepared.masses:
            add(mass.at, *(-inertia * omega**2 * (1 - stiffening) for inertia in (mass.value, mass.rotary_inertia)))
        for end in (0, -1):
            if beyond := self._soil_beyond(float(edges[end]), omega):
                spring, ground = beyond
                add(float(edges[end]), spring)
                steps[:, end, Component.FORCE] -= spring * ground
        return list(restraints.values()), steps

    def _soil_beyond(self, at: float, omega: Array) -> tuple[Array, Array] | None:
        """Where the soil goes on past this end: its stiffness √(k shear_layer), and the movement of the ground."""
        if not self.beam.soil_continues or at not in (0.0, self.beam.length):
            return None
        there = PropertiesAndLoads._make(curve(np.array([at])) for curve in self.curves)
        return np.sqrt(soil_stiffness(there, omega) * there.shear_layer), there.ground

    def beyond_the_end(self, at: float, y: Array) -> Any:
        """The force of the soil that goes on past the end `at`, where that end has moved by y."""
        beyond = self._soil_beyond(at, self.omegas)
        return beyond[0] * (y - beyond[1]) if beyond else 0.0

    def states(self, x: Array, left: bool) -> Array:
        """(y, θ, M, Q) at the stations, of shape (4, frequencies, stations)."""
        states = np.empty((4, len(self.omegas), len(x)), complex)
        with Progress("Evaluating at each frequency", len(self.omegas)) as progress:
            for each, numbers, unknowns in self.blocks:
                piece = each.edges[1:-1].searchsorted(x, "left" if left else "right")
                for chosen, method in (
                    (each.is_whole[piece], self._on_waves),
                    (~each.is_whole[piece], self._on_pieces),
                ):
                    count = math.ceil(chosen.sum() * len(numbers) * ORDER / _CHUNK_OF_STATIONS)
                    for part in np.array_split(np.flatnonzero(chosen), min(count, chosen.sum())) if count else ():
                        states[:, numbers[:, None], part] = method(
                            each, self.omegas[numbers], unknowns, piece[part], x[part]
                        )
                progress.advance(len(numbers))
        return states

    def _on_waves(self, mesh: Mesh, omega: Array, unknowns: Array, piece: Array, x: Array) -> Array:
        states = np.empty((4, len(omega), len(x)), complex)
        for each in np.unique(piece).tolist():
            from_start, from_end = x[piece == each] - mesh.edges[each : each + 2, None]
            responses = self._wave_states(mesh, np.array([each]), from_start, from_end, omega, 0.0)
            states[..., piece == each] = np.einsum("wsfx,fw->sfx", responses[:4], unknowns[:, each]) + responses[4]
        return states

    def _on_pieces(self, mesh: Mesh, omega: Array, unknowns: Array, piece: Array, x: Array) -> Array:
        used, which = np.unique(piece, return_inverse=True)
        halves = np.diff(mesh.edges)[used] / 2
        medium = Medium.of(PropertiesAndLoads._make(mesh.at_nodes[:, used]), omega[:, None, None], self.speed)
        start = np.moveaxis(unknowns[:, used] * mesh.scale.state, -1, 0)[..., None]
        at_nodes = medium.integrate(start, halves[:, None])
        t = ((x - mesh.edges[piece]) - (mesh.edges[piece + 1] - x)) / (2 * halves[which])
        return np.asarray(
            np.einsum("sfxn,xn->sfx", at_nodes[:, :, which], legendre.legvander(t, ORDER - 1) @ TO_LEGENDRE)
        )

    def field(self, name: str, x: Array, left: bool, states: Array) -> Array:
        """A field, the soil's reaction or the transverse force, from the `states` at these stations."""
        y, rotation, moment, force = states
        span = self._stretches[0][[0, -1]]
        there = PropertiesAndLoads._make(curve(x.clip(*span), left) for curve in self.curves)
        omega = self.omegas[:, None]
        if name == "soil_reaction":
            return np.asarray(soil_stiffness(there, omega) * (y - there.ground))
        if name in ("deflection", "rotation"):
            return np.asarray(y if name == "deflection" else rotation)
        medium = Medium.of(there, omega, self.speed)
        if name == "slope":
            return medium.slope(rotation, force)
        # At speed, the state's moment includes that of the rotary inertia.
        return np.asarray((moment if name == "moment" else medium.shear(rotation, force)) * (there.EI / medium.EI))
