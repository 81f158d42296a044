"""Buckling loads and natural frequencies.

Counting (see `stability`) brackets each eigenvalue by its index, so none is missed. Inverse iteration in the bracket
then gives the shape, and its Rayleigh quotient the value.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ritz.beam import Beam, require_finite, require_linear
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.numerics import roots
from ritz.numerics.polynomial import ORDER, Piecewise, weights
from ritz.numerics.precision import EPSILON
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular, rough
from ritz.pieces.legendre import Forcing, Pieces, mesh
from ritz.pieces.stability import negative_pivots, require_stable
from ritz.problem.loading import Loading
from ritz.problem.structure import Structure, profile
from ritz.results.fields import select
from ritz.solution import Curves

TOLERANCE = 1e-9
_ISOLATED = 0.02
_COINCIDENT = 1e-13
_CLOSE = 1e-5
_ITERATIONS = 14


class _Spectrum(Tabular):
    beam: Beam
    shapes: tuple[Curves, ...]
    """Each has the four fields, scaled to a largest deflection of +1. Calling one gives its deflection."""
    error: Array
    """The estimated relative error of each value."""
    _heading: str

    def __init__(self, beam: Beam, shapes: list[Piecewise], error: Array, **values: Array) -> None:
        curves = tuple(Curves(beam, shape) for shape in shapes)
        self.__dict__.update({name: read_only(found) for name, found in values.items()})
        self.__dict__.update(beam=beam, shapes=curves, error=read_only(error))

    def _report(self) -> list[str | Columns]:
        return [self._heading, repr(self.beam), self.to_dict() | {"error": [rough(error) for error in self.error]}]

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the shapes. Takes and returns matplotlib axes."""
        from ritz.output import charts

        name = "hertz" if isinstance(self, Modes) else "load"
        labels = [f"{n}: {name} = {value:.6g}" for n, value in enumerate(self.to_dict()[name], 1)]
        curves = {label: select(shape._curves, 0) for label, shape in zip(labels, self.shapes, strict=True)}
        return charts.shapes(curves, ax, title or self._heading)


class Buckling(_Spectrum):
    """The lowest critical axial forces, ascending, in `loads`."""

    loads: Array
    _heading = "Buckling loads"

    def to_dict(self) -> dict[str, Any]:
        factor = {"load / axial": self.loads / self.beam.axial} if self.beam.axial else {}
        return {"mode": np.arange(1, len(self.loads) + 1), "load": self.loads, **factor, "error": self.error}


class Modes(_Spectrum):
    """The lowest natural frequencies, ascending: `omega` in radians, and `hertz` in cycles, per unit of time."""

    omega: Array
    hertz: Array
    _heading = "Natural frequencies"

    def to_dict(self) -> dict[str, Any]:
        return {
            "mode": np.arange(1, len(self.omega) + 1),
            "omega": self.omega,
            "hertz": self.hertz,
            "error": self.error,
        }


def buckling(beam: Beam, count: int = 1) -> Buckling:
    """The lowest values of `axial` at which the beam buckles. They are whole forces, not additions to its own."""
    structure, count = _checked(beam, count, "buckling")
    structure = replace(structure, tension=beam.shear_layer)
    structure.require_restraint()
    values, shapes, errors = _Pencil(structure, None).lowest(count, 0.0, 0)
    return Buckling(beam, shapes, errors, loads=values)


def modes(beam: Beam, count: int = 1) -> Modes:
    """The lowest free vibrations of the beam on its soil and supports, under its axial force."""
    structure, count = _checked(beam, count, "modes")
    if beam.mass is None:
        raise InputError("modes needs the beam's mass per unit length. Give Beam(mass=...).")
    if structure.tension < 0:
        # A beam that is free to drift still vibrates, and holding one point does not change whether it buckles.
        drifts = not structure.has_soil and not structure.held
        require_stable(structure.held_at_start("stiffness") if drifts else structure, beam.axial, beam.shear_layer)
    mass = profile(beam, "mass", structure.span)
    # Where the soil is in proportion to the mass, the beam bounces and rocks on it without bending.
    ratio = float(structure.k.areas().sum() / mass.areas().sum())
    in_proportion = (structure.k - mass * ratio).bound() <= 4 * EPSILON * structure.k.bound()
    bounces, rocks = not structure.held, structure.turns and not structure.tension
    rigid = bounces + rocks if in_proportion and (structure.tension >= 0 or not ratio) else 0
    values, shapes, errors = _Pencil(structure, mass).lowest(count, ratio if rigid else 0.0, rigid)
    return Modes(beam, shapes, errors, omega=np.sqrt(values), hertz=np.sqrt(values) / (2 * math.pi))


def _checked(beam: Beam, count: int, purpose: str) -> tuple[Structure, int]:
    require_finite(beam, purpose)
    require_linear(beam, purpose)
    return Structure.of(Loading(beam, ())), checks.whole(count, "count", limits.EIGENVALUES)


class _Pencil:
    """K − σB, where B is ∫ mass y² for vibration (σ = ω²), or ∫ y′² for buckling (σ = axial, `mass` None)."""

    def __init__(self, structure: Structure, mass: Piecewise | None) -> None:
        self.structure, self.mass, self.order = structure, mass, 0 if mass else 1
        self.counts: dict[float, int] = {}

    def _mesh_for(self, value: float) -> None:
        structure, mass = self.structure, self.mass
        self.edges = edges = mesh(structure, soil=mass * value) if mass else mesh(structure, tension=value)
        self.EI, self.k = structure.EI.on(edges).at_nodes(), structure.k.on(edges).at_nodes()
        self.density = mass.on(edges).at_nodes() if mass else np.ones_like(self.k)
        self.weights = weights(edges) * self.density

    def _at(self, value: float) -> Pieces:
        k, tension = (self.k - value * self.density, 0.0) if self.mass else (self.k, value)
        return Pieces(self.structure, self.edges, self.EI, k, self.structure.tension - tension)

    def _count(self, value: float) -> int:
        self.counts[value] = int(negative_pivots(self._at(value)))
        return self.counts[value]

    def lowest(self, count: int, floor: float, rigid: int) -> tuple[Array, list[Piecewise], Array]:
        """Values, shapes and errors. The first `rigid` rigid motions have the value `floor`, and none is lower."""
        structure, wave = self.structure, math.pi * count / np.ptp(self.structure.span)
        ceiling = structure.softest * wave**4 / self.mass.bound() if self.mass else structure.softest * wave**2
        ceiling = max(1.0137 * ceiling, 1.5 * floor)
        self.counts[floor] = rigid
        self._mesh_for(ceiling)
        while self._count(ceiling) < count:
            ceiling *= 4
            self._mesh_for(ceiling)
        found: list[tuple[float, Piecewise, float]] = []
        still = Piecewise(self.edges, np.zeros((ORDER, 4, len(self.edges) - 1)))
        for amounts in np.eye(len(structure.rigid_motions()))[: min(rigid, count)]:
            shape, _ = self._orthonormal(structure.moved(still, amounts), [row[1] for row in found])
            found.append((floor, shape, 2 * EPSILON))
        with Progress("Finding eigenvalues", count) as progress:
            for index in range(len(found), count):
                low, high = self._bracket(index, floor)
                found.append(self._refine(index, low, high, [row[1] for row in found if row[0] >= low * (1 - _CLOSE)]))
                progress.advance()
        values, shapes, errors = zip(*sorted(found, key=lambda row: row[0]), strict=True)
        return np.array(values), [_unit_peak(shape) for shape in shapes], np.array(errors)

    def _bracket(self, index: int, floor: float) -> tuple[float, float]:
        """Bisect until the bracket is narrow beside the gaps to its neighbours, or holds values that coincide."""
        while True:
            value, count = np.array(list(self.counts)), np.array(list(self.counts.values()))
            low, high = value[count <= index].max(), value[count > index].min()
            gap = min(
                low - value[count >= index].min() if index else high, value[count <= index + 1].max() - high, high
            )
            if high - low <= max(_ISOLATED * gap, _COINCIDENT * high):
                return float(low), float(high)
            near, far = low - floor, high - floor
            self._count(
                floor + (far / 64 if not near else math.sqrt(near * far) if far > 4 * near else (near + far) / 2)
            )

    def _orthonormal(self, shape: Piecewise, others: list[Piecewise]) -> tuple[Piecewise, float]:
        """`shape` made B-orthogonal to the others and of unit norm, and the norm that it had."""
        for other in others * 2:
            shape -= other * float(np.sum(self.weights * self._values(shape) * self._values(other)))
        norm = math.sqrt(np.sum(self.weights * self._values(shape) ** 2))
        return shape * (1 / norm), norm

    def _values(self, shape: Piecewise) -> Array:
        return select(shape, self.order).at_nodes()

    def _factorised(self, low: float, high: float) -> tuple[float, Pieces]:
        for shift in ((low + high) / 2, high):
            try:
                pieces = self._at(shift)
                _ = pieces.chain
            except ConvergenceError:  # The shift is the eigenvalue to the last bit.
                continue
            return shift, pieces
        return high * (1 + _COINCIDENT), self._at(high * (1 + _COINCIDENT))

    def _refine(
        self, index: int, low: float, high: float, neighbours: list[Piecewise]
    ) -> tuple[float, Piecewise, float]:
        """Iterate z = (K − σB)⁻¹ B x, with the value σ + (x, z) / (z, z)."""
        shift, pieces = self._factorised(low, high)
        last = np.random.default_rng(index).normal(size=(len(self.k), 3)) @ np.vander(np.linspace(-1, 1, ORDER), 3).T
        value = change = math.inf
        for _ in range(_ITERATIONS):
            load = self.density * last
            response = pieces.respond(
                Forcing.spread(self.edges, load) if self.mass else Forcing.spread(self.edges, couple=load)
            )
            shape, norm = self._orthonormal(response.curves(), neighbours)
            new = self._values(shape)
            overlap = float(np.sum(self.weights * last * new))
            change, value = abs(shift + overlap / norm - value), shift + overlap / norm
            if np.sum(self.weights * (new - math.copysign(1, overlap) * last) ** 2) < 1e-25:
                break
            last = new
        # Compression takes energy away, so a frequency near buckling is a small difference of large terms.
        taken = max(-self.structure.tension, 0) * np.sum(weights(self.edges) * select(shape, 1).at_nodes() ** 2)
        tail = response.tails()[:, 0].max() / norm / select(shape, 0).bound()
        error = change / value + (tail + EPSILON * (32 + len(self.k) ** 0.5)) * (1 + 2 * taken / value)
        if not (error <= TOLERANCE and value > 0 and low * (1 - 1e-6) <= value <= high * (1 + 1e-6)):
            raise ConvergenceError(
                f"Eigenvalue {index + 1}, near {high:.6g}, cannot be found to {TOLERANCE:g} in floats. The beam may be "
                "very close to buckling or to a mechanism."
            )
        return value, shape, float(error)


def _unit_peak(shape: Piecewise) -> Piecewise:
    up, down = (float(roots.maximum(select(shape, 0) * sign)[0]) for sign in (1, -1))
    return shape * (1 / up if up >= down * (1 - 1e-9) else -1 / down)
