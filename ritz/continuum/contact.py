"""Find the reaction under which the beam and the half-space settle alike.

1. Cut the beam into pieces that shrink geometrically toward its ends, where the reaction grows as 1 / √distance, and
   toward its loads and supports, where it is not smooth.
2. On each piece the unknowns are the state (y, θ, M, Q) at its start and the net load at its Gauss points. Integrating
   four times gives the beam's deflection, and `kernel` gives the soil's. They must agree at the Gauss points, and the
   pieces are joined as in `pieces.joints`. `hierarchical` solves those equations.
3. Solve again with fewer points on each piece. The difference is the estimate of the error, and shows what to divide.

One series Σ aₙ cos nθ / sin θ over the span has the right ends too, but converges only as a power of n under a load.
"""

import logging
import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ritz.continuum.hierarchical import HierarchicalMatrix
from ritz.continuum.kernel import Soil, gauss, lagrange, near_corrections
from ritz.errors import ConvergenceError
from ritz.inputs import limits
from ritz.numerics.polynomial import NODES, ORDER, WEIGHTS, Piecewise, merge
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array
from ritz.pieces.equations import INTEGRAL
from ritz.pieces.joints import END, Scale, join
from ritz.problem.loading import Loading
from ritz.problem.scales import FLOOR, SHEAR, M, Y
from ritz.problem.sections import mesh
from ritz.problem.structure import Structure

_log = logging.getLogger(__name__)

_POINTS = 10
_CHECK_POINTS = 8
"""Points that are checked on each piece, in the solution and in the one that it is compared with."""
_END_RATIO = 4.0
_INNER_RATIO = 3.0
"""The ratio of each piece to the next, toward an end and toward a load."""
_INNERMOST = 0.1
"""Beside a load, the first pieces are about this share of the characteristic length."""
_END_ERROR = 0.1
"""The error in the shear on the last piece, over the root of its share of the characteristic length."""
_FEWEST_FLOATS = 8
_CUT_OFF = 2000.0
"""Where an endless beam is cut off, in characteristic lengths or widths.

The moment falls as the cube of the distance, and is 1e-10 of its peak there.
"""
_SAFETY = 2.5
_QUADRATURE_ERROR = 1e-9
_MOST_ROUNDS = 30
_SPOILED = 0.02
_MOST_DENSE = 650
"""If round-off is more than this share of the tolerance, up to so many pieces are solved again as one dense matrix."""
_WAVERING = 1 / 5
"""A piece is cut if the error on it wavers by more than this share of the tolerance."""
_MOST_CUTS = 8
_CLOSING_RATIO = 5.0
"""In one round, a piece is cut so often toward a break. After the first cut, each is so many times nearer."""


class Contact(NamedTuple):
    """A solved beam. `fields` has y, θ, M and Q, and `errors` their absolute errors. `reaction` is per length."""

    fields: Piecewise
    reaction: Piecewise
    errors: Array
    scales: Array


def characteristic_length(soil: Soil, EI: float) -> float:
    """Over which a beam spreads a load: the first for a stiff beam, and the second in plane strain."""
    return float(min((EI / soil.modulus) ** (1 / 4), (EI / soil.modulus / soil.width) ** (1 / 3)))


class ContactProblem:
    """A loaded beam on a half-space. A beam without an end is cut far from its loads, and is free there."""

    def __init__(self, loading: Loading, soil: Soil) -> None:
        self.loading = loading
        self.beam = beam = loading.beam
        self.soil = soil
        self.is_endless = np.array([end is None for end in beam.ends])
        least_EI = Structure.of(loading).least_EI
        self.length = min(characteristic_length(soil, least_EI), beam.length)
        self.breaks = np.array(loading.breaks)
        reach = _CUT_OFF * max(self.length, soil.width, np.ptp(self.breaks[1:-1]) / 10 if len(self.breaks) > 2 else 0)
        self.breaks[[0, -1]] += self.is_endless * [-reach, reach]
        self.structure = Structure.over(beam, *self.breaks[[0, -1]].tolist())
        # With this EI, a unit of force is what the soil gives for a unit deflection.
        self.scale = Scale(self.length, soil.modulus * self.length**4)

    def solve(self, tol: float) -> Contact:
        edges = self._first_edges(tol)
        is_dense = False
        for _ in range(_MOST_ROUNDS):
            is_dense = is_dense and len(edges) <= _MOST_DENSE
            if len(edges) * (_POINTS + 4) > limits.HALF_SPACE_UNKNOWNS:
                raise ConvergenceError(
                    f"tol = {tol:g} needs more than {limits.HALF_SPACE_UNKNOWNS:,} unknowns on this beam. Merge loads "
                    "that stand close together, thin a table or give it as a function, or ask for a larger tol."
                )
            fields, reaction, round_off = self._solved(edges, _POINTS, is_dense)
            check, _, round_off_in_check = self._solved(edges, _CHECK_POINTS, is_dense)
            difference = fields - check
            scales = self._scales(np.abs(fields).max(axis=(1, 2)))
            is_spoiled = not (np.maximum(round_off, round_off_in_check) <= _SPOILED * tol * scales).all()
            if is_spoiled and not is_dense and len(edges) <= _MOST_DENSE:
                _log.debug("Round-off spoils the hierarchical solve, so the matrix is factorised whole.")
                is_dense = True
                continue
            errors = _SAFETY * (np.abs(difference).max(axis=(1, 2)) + round_off) + _QUADRATURE_ERROR * scales
            # An error spreads smoothly from where it arises, and wavers only there.
            wavering = np.abs(difference - difference @ _CUBIC_PART).max(axis=2) / scales[:, None]
            finer = self._divided(edges, wavering.max(axis=0) / min(_WAVERING * tol, wavering.max() / 2 or 1.0))
            _log.debug("%s pieces leave an error of %.1e.", len(edges) - 1, (errors / scales).max())
            if (errors <= tol * scales).all() or len(finer) == len(edges) or (_SAFETY * round_off > tol * scales).any():
                break
            edges = finer
        return Contact(Piecewise.from_nodes(edges, fields), Piecewise.from_nodes(edges, reaction), errors, scales)

    def _scales(self, peaks: Array) -> Array:
        """A field that all but vanishes is measured against what the loads and the deflection suggest."""
        settlements = [abs(restraint.settlement) for restraint in self.structure.supports]
        movement = max([self.loading.movement(self.loading.breaks).bound(), *settlements])
        forces = [abs(jump[3]) + abs(jump[2]) / self.length for jump in self.loading.jumps.values()]
        force = max(
            [self.loading.intensity(self.loading.breaks).bound() * self.length, movement * self.scale.force, *forces]
        )
        floors = np.array([0.0, peaks[Y] / self.length, force * self.length, force])
        floors[M] = max(floors[M], abs(float(self.loading.curvature)) * min(self.structure.least_EI, self.scale.EI))
        floors[SHEAR] = max(floors[SHEAR], floors[M] / self.length)
        floors[Y] = peaks[M] * self.length**2 / self.structure.EI.bound()
        floors[1] = max(floors[1], floors[Y] / self.length)
        return np.asarray(np.maximum(peaks, FLOOR * floors) + np.finfo(float).tiny)

    def _first_edges(self, tol: float) -> Array:
        loading = self.loading
        is_sampled = any(sampled.misfit for sampled in self.beam.prepared.samples.values())
        marked = [*loading.jumps, *(each.at for each in self.beam.prepared.restraints), *self.breaks[[0, -1]]]
        marked += [] if loading.has_function else self.breaks.tolist()
        marked += [] if is_sampled else self.structure.breaks.tolist()
        points = merge([marked])
        sets = [self.breaks, mesh(self.structure.bare(), self.breaks)]
        last_piece = (tol / _END_ERROR) ** 2 * min(self.length, self.soil.width)
        for start, end in pairwise(points):
            for at, sign, side in ((start, 1, 0), (end, -1, -1)):
                is_end = at == points[side]
                if not (is_end and self.is_endless[side]):
                    ratio = _END_RATIO if is_end else _INNER_RATIO
                    least = max(last_piece, _FEWEST_FLOATS * EPSILON * abs(at)) if is_end else _INNERMOST * self.length
                    count = max(math.ceil(math.log((end - start) / 2 / least, ratio)), 0)
                    distances = (end - start) / 2 * ratio ** -np.arange(1.0, count + 1)
                    sets += [
                        at + sign * distances[distances > _FEWEST_FLOATS * EPSILON * abs(at)],
                        np.array([(start + end) / 2] * bool(count)),
                    ]
        return merge(sets)

    def _divided(self, edges: Array, excess: Array) -> Array:
        """Cut each piece whose error is more than it may be, by the factor `excess`.

        Beside a break the error may fall only as the piece's width, as at a kink in the ground. So that piece is cut
        ever nearer to the break, as often as that would take.
        """
        widths = np.diff(edges)
        least = _FEWEST_FLOATS * EPSILON * np.abs(edges[1:])
        is_cut = (excess > 1) & (widths > _END_RATIO * least)
        is_break = np.isin(edges, merge([self.breaks, self.structure.breaks]))
        cuts = [edges, (edges[:-1] + widths / 2)[is_cut & (is_break[1:] == is_break[:-1])]]
        for power in range(1, _MOST_CUTS + 1):
            distances = widths / (_END_RATIO * _CLOSING_RATIO ** (power - 1))
            is_needed = (
                is_cut
                & (excess > _END_RATIO * _CLOSING_RATIO ** (power - 2) if power > 1 else True)
                & (distances > least)
            )
            cuts += [
                (edges[:-1] + distances)[is_needed & is_break[:-1]],
                (edges[1:] - distances)[is_needed & is_break[1:]],
            ]
        return merge(cuts)

    def _states(self, edges: Array, count: int, remainder: Array) -> tuple[Array, Array]:
        """Scaled, at the nodes and at the end of each piece, for each of its unknowns and lastly for its loads.

        The shapes are (states, pieces, cases, nodes) and (states, pieces, cases).
        """
        scale = self.scale
        halves = np.diff(edges)[:, None, None] / 2 / scale.length
        cases = END + count + 1
        rate = np.zeros((len(halves), cases, ORDER))
        rate[:, END:-1] = lagrange(count, NODES).T
        rate[:, -1] = -remainder * scale.length / scale.force
        at_nodes = np.empty((4, *rate.shape))
        at_end = np.empty((4, len(halves), cases))
        for state in (3, 2, 1, 0):
            if state == 1:
                rate = -rate * (scale.EI / self.structure.EI.values_on(edges))[:, None]
                rate[:, -1] += float(self.loading.curvature) * scale.length**2
            start = np.eye(cases)[state]
            at_end[state] = start + (rate @ WEIGHTS) * halves[..., 0]
            at_nodes[state] = rate = start[:, None] + (rate @ INTEGRAL) * halves
        return at_nodes, at_end

    def _solved(self, edges: Array, count: int, is_dense: bool) -> tuple[Array, Array, Array]:
        """The four fields and the reaction at the nodes, and the round-off in each field.

        The unknown is the reaction less the load, since far from any edge the two all but cancel.
        """
        scale = self.scale
        pieces = len(edges) - 1
        own = END + count
        to_points = lagrange(ORDER, gauss(count)[0]).T
        to_nodes = lagrange(count, NODES).T
        load = self.loading.intensity(edges.tolist()).at_nodes()
        ground = self.loading.movement(edges.tolist()).at_nodes()
        load_at_points = (load - load[:, :1]) @ to_points + load[:, :1]
        remainder = (load - load[:, :1]) - (load_at_points - load[:, :1]) @ to_nodes
        at_nodes, at_end = self._states(edges, count, remainder)
        # Each piece has four rows for its joints, and then one for each point. There the soil's settlement is less the
        # beam's deflection, in the scale's units.
        soil = self.soil._replace(E=self.soil.E * scale.length / scale.force)
        corrections = near_corrections(soil, edges, count)
        deflections = (at_nodes[0] @ to_points).swapaxes(1, 2)
        at_points = (own * np.arange(pieces)[:, None] + np.arange(END, own)).ravel()
        joints, right = self._joint_equations(edges, at_end)
        shape = (pieces * own,) * 2
        blocks = np.concatenate([np.zeros((pieces, END, own)), -deflections[..., :own]], axis=1)
        local = sparse.csr_array(
            joints
            + sparse.bsr_array((blocks, np.arange(pieces), np.arange(pieces + 1)), shape)
            + sparse.csr_array((corrections.data, (at_points[corrections.row], at_points[corrections.col])), shape)
        )
        mixing = sparse.eye_array(shape[0], format="csr") if is_dense else _through_springs(pieces, own)
        matrix = HierarchicalMatrix(mixing @ local, soil, edges, count, is_dense)
        loads = load_at_points * (scale.length / scale.force)
        right[at_points] = (deflections[..., -1] - ground @ to_points).ravel()
        right[at_points] -= corrections @ loads.ravel() + matrix.by_point_rule(np.pad(loads, ((0, 0), (END, 0))))
        unknowns = np.zeros(len(right))
        for _ in range(3):  # The last step of refinement shows the round-off.
            residual = right - local @ unknowns
            residual[at_points] -= matrix.by_point_rule(unknowns.reshape(pieces, own))
            step = matrix.solve((mixing @ residual).reshape(pieces, own, 1)).ravel()
            unknowns += step

        def fields_of(amounts: Array) -> Array:
            return np.asarray(np.einsum("spcn,pc->spn", at_nodes[:, :, :own], amounts.reshape(pieces, own)))

        units = scale.state[:, None, None]
        net = unknowns.reshape(pieces, own)[:, END:] * (scale.force / scale.length)
        fields = (fields_of(unknowns) + at_nodes[:, :, -1]) * units
        return fields, (net + load_at_points) @ to_nodes, np.abs(fields_of(step) * units).max(axis=(1, 2))

    def _joint_equations(self, edges: Array, at_end: Array) -> tuple[Any, Array]:
        """The sparse matrix and the right-hand side, with the first four equations of each piece filled."""
        pieces, cases = at_end.shape[1:]
        joints = join(edges.tolist(), self.beam.prepared.restraints, [], self.scale)
        ends = np.concatenate(
            [np.broadcast_to(np.eye(cases, END), (pieces, cases, END)), np.moveaxis(at_end, 0, -1)], axis=-1
        )
        steps = self.loading.steps(edges.tolist()) / self.scale.state
        ends[:, -1, :END] -= steps[:-1]
        ends[-1, -1, END:] += steps[-1]
        shares = ends @ joints.matrix
        own = cases - 1
        equations = END * np.arange(pieces)[:, None] + np.arange(-2, 6)
        # The first and the last joint have two equations only.
        piece, place = np.nonzero((equations >= 0) & (equations < END * pieces))
        row_of = (own * np.arange(pieces)[:, None] + np.arange(END)).ravel()
        rows = row_of[equations[piece, place]]
        columns = own * piece[:, None] + np.arange(own)
        entries = shares[piece, :-1, place].ravel(), (np.repeat(rows, own), columns.ravel())
        right = -np.bincount(rows, shares[piece, -1, place], pieces * own)
        for equation, value in joints.settlements:
            right[row_of[equation]] += value
        return sparse.csr_array(entries, (pieces * own,) * 2), right


def _through_springs(pieces: int, own: int) -> Any:
    """The matrix that mixes each inner joint's equations, so that either side by itself ends on springs there.

    Unmixed, the left side would be clamped. Beside a held end that takes forces so large that their round-off swamps
    the rest.
    """
    right = own * np.arange(1, pieces)
    # The third and fourth equations of the left piece are for y and θ. The first two of the right are for M and Q.
    motions, actions = np.r_[right - own + 2, right - own + 3], np.r_[right + 1, right]
    coupling = sparse.csr_array((np.repeat([1.0, -1.0], len(right)), (motions, actions)), (pieces * own,) * 2)
    return sparse.csr_array(sparse.eye_array(pieces * own) + coupling - coupling.T)


_CUBIC_PART = np.linalg.pinv(np.vander(NODES, 4).T) @ np.vander(NODES, 4).T
"""Takes values at the nodes to those of the nearest cubic."""
