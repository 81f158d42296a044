"""The result of every method, and what an engineer reads off it."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ritz.beam import Beam, bearing_width
from ritz.energy import Energy, energies, integrate
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks
from ritz.loads import Load
from ritz.numerics import roots, sampling
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, Tabular
from ritz.problem.loading import REACH, Loading, stations
from ritz.problem.structure import FIELDS, Structure, load_sizes, scales
from ritz.profiles import is_function
from ritz.reports import summary
from ritz.results.fields import Evaluator, Fields, select

QUANTITIES = (*FIELDS, "soil_reaction", "pressure")

Differentiate = Callable[[Loading, Structure, Fields, str], Piecewise]


class Extreme(NamedTuple):
    value: float
    x: float


class Extremes(NamedTuple):
    max: Extreme
    min: Extreme


class Reaction(NamedTuple):
    """The force is upward on the beam, and the moment clockwise."""

    at: float
    force: Any
    moment: Any


class Equilibrium(NamedTuple):
    """What the loads, reactions and soil leave unbalanced, as a share of their sizes."""

    force: float
    moment: float


class FieldFunctions:
    """The four fields as functions of a number, or of an array of any shape.

    At a jump a field gives its right-hand value, unless `side="left"`. At an end it gives the value inside the beam.
    """

    def deflection(self, x: Any, side: str = "right") -> Any:
        """y, positive downward."""
        return self._field(0, x, side)

    def slope(self, x: Any, side: str = "right") -> Any:
        """dy/dx, positive clockwise."""
        return self._field(1, x, side)

    def moment(self, x: Any, side: str = "right") -> Any:
        """M = −EI (y″ − thermal curvature), positive sagging."""
        return self._field(2, x, side)

    def shear(self, x: Any, side: str = "right") -> Any:
        """dM/dx."""
        return self._field(3, x, side)

    def _field(self, order: int, x: Any, side: str) -> Any:
        raise NotImplementedError


def is_left(side: str) -> bool:
    if isinstance(side, str) and side == "right":
        return False
    return checks.choice(side, "side", ("left", "right")) == "left"


class Curves(FieldFunctions, checks.Frozen):
    """Four fields and nothing more: the derivatives of a solution, or a buckling or vibration shape."""

    _beam: Beam
    _curves: Piecewise

    def __init__(self, beam: Beam, curves: Piecewise) -> None:
        self.__dict__.update(_beam=beam, _curves=curves)

    def _field(self, order: int, x: Any, side: str) -> Any:
        given = checks.array(x, "x")
        at = stations(self._beam, given.ravel()).clip(*self._curves.edges[[0, -1]])
        found = select(self._curves, order)(at, is_left(side))
        return found.reshape(given.shape) if given.ndim else found.item()

    def __call__(self, x: Any) -> Any:
        """The deflection."""
        return self.deflection(x)


class Solution(FieldFunctions, Tabular):
    """A solved beam: its fields as functions of x, its reactions and energies, and how large its error is."""

    _loading: Loading
    _fields: Fields
    _differentiate: Differentiate | None
    _rebuild: Callable[[], "Solution"] | None

    def __init__(
        self,
        loading: Loading,
        fields: Fields,
        differentiate: Differentiate | None = None,
        rebuild: Callable[[], "Solution"] | None = None,
    ) -> None:
        self.__dict__.update(_loading=loading, _fields=fields, _differentiate=differentiate, _rebuild=rebuild)

    def __reduce__(self) -> tuple[Any, ...]:
        # Numbers in a private mpmath context do not pickle, so such a solution is worked out again.
        if self._rebuild and self._fields.arithmetic.dtype is object:
            return self._rebuild, ()
        return Solution, (self._loading, self._fields, self._differentiate)

    @property
    def beam(self) -> Beam:
        return self._loading.beam

    @property
    def loads(self) -> tuple[Load, ...]:
        return self._loading.loads

    @property
    def method(self) -> str:
        """The method that was used, in words."""
        return self._fields.method

    @property
    def terms(self) -> int | None:
        """Terms in the series, on each panel or piece if there are several. None for a closed form."""
        return self._fields.terms

    @property
    def coefficients(self) -> Array | None:
        """The Ritz coefficients in the order of the basis, with a row for each panel or piece if there are several."""
        found = self._fields.coefficients()
        return None if found is None else read_only(self._fields.export(found))

    @property
    def working(self) -> Any:
        """A closed form's end-conditioning forces, initial values or constants. None for other methods."""
        return self._fields.working()

    @property
    def lift_off(self) -> tuple[float, ...]:
        """The inner points where contact with tensionless soil starts or stops."""
        if not self._fields.contact:
            return ()
        x, soil = self._fields.contact.edges[1:-1], Structure.of(self._loading).soil
        return tuple(x[soil(x) + soil(x, True) > 0].tolist())

    def soil_reaction(self, x: Any, side: str = "right") -> Any:
        """k y − shear_layer y″, per unit length and upward on the beam."""
        return self._evaluate(self._soil_reaction, x, side)

    def pressure(self, x: Any, side: str = "right") -> Any:
        """The soil reaction divided by the beam's width."""
        width = bearing_width(self.beam)
        return self._evaluate(lambda at, left: self._soil_reaction(at, left) / width, x, side)

    def y_P(self, x: Any, side: str = "right") -> Any:
        """The deflection of the bare beam under the loads."""
        return self._evaluate(self._parts[0], x, side)

    def y_R(self, x: Any, side: str = "right") -> Any:
        """The deflection of the bare beam under the soil reaction, so that y = y_P − y_R."""
        return self._evaluate(self._parts[1], x, side)

    def extremes(self, field: str) -> Extremes:
        """The largest and smallest values of a field, of `soil_reaction` or of `pressure`, and where they are."""
        curve = self._curve(checks.choice(field, "field", QUANTITIES))
        (high, high_at), (low, low_at) = roots.maximum(curve), roots.maximum(curve * -1)
        return Extremes(Extreme(float(high), float(high_at)), Extreme(0 - float(low), float(low_at)))

    @property
    def error(self) -> dict[str, float]:
        """For each field, an estimate of its largest error divided by its peak, round-off included."""
        return dict(zip(FIELDS, self._errors.tolist(), strict=True))

    @property
    def reactions(self) -> list[Reaction]:
        """One for each held end and support, left to right."""
        return list(self._reactions)

    @cached_property
    def soil_force(self) -> float:
        """The soil's resultant ∫ k y dx, upward. A shear layer only spreads it."""
        if self._loading.endless:
            raise InputError("soil_force is infinite, since the load has no end.")
        return integrate(self._structure.k, self._curve("deflection"))

    @cached_property
    def energy(self) -> Energy:
        if self._loading.endless or (self._loading.curvature and self.beam.length == math.inf):
            raise InputError("The energy is infinite, since the load has no end.")
        return energies(self._loading, self._structure, self._fields)

    @cached_property
    def equilibrium(self) -> Equilibrium:
        loading, structure = self._loading, self._structure
        start, length = structure.span[0], np.ptp(structure.span)
        steps, arm = loading.steps(loading.breaks).astype(float), Piecewise(structure.span, np.full((2, 1), length / 2))
        at, force, moment = np.array(self._reactions, float).reshape(-1, 3).T
        spread = [(loading.intensity(loading.breaks),), (structure.k * -1, self._curve("deflection"))]
        forces = np.r_[-steps[:, 3], -force, [integrate(*factors) for factors in spread]]
        cut = np.array([end is None for end in self.beam.ends]) * self._curve("moment")(structure.span) * [1, -1]
        moments = np.r_[
            -steps[:, 3] * (np.array(loading.breaks) - start),
            -force * (at - start),
            [integrate(arm, *factors) for factors in spread],
            steps[:, 2],
            moment,
            cut,
            -structure.tension * integrate(self._curve("slope")),
        ]
        size = max(np.abs(forces).sum(), np.abs(moments).sum() / length, load_sizes(loading, structure)[3]) or 1.0
        return Equilibrium(float(abs(forces.sum()) / size), float(abs(moments.sum()) / (size * length)))

    def sensitivity(self, parameter: str) -> Curves:
        """The derivatives of the four fields by "EI" or "k"; for a profile, by a factor that scales it."""
        name = checks.choice(parameter, "parameter", ("EI", "k"))
        if self._differentiate is None:
            raise InputError(
                f"sensitivity is not available for a truncated series or an approximation ({self.method}). Call "
                "solve without terms, basis or split."
            )
        return Curves(self.beam, self._differentiate(self._loading, self._structure, self._fields, name))

    def to_dict(self, x: Any = None) -> dict[str, Any]:
        """The fields as columns: at `x`, or else along the beam with a row for each side of each jump."""
        at, left = self._table_stations() if x is None else (checks.array(x, "x").ravel(), np.array(False))
        columns = {"x": at}
        for name in self._quantities:
            columns[name] = getattr(self, name)(at)
            if left.any():
                columns[name][left] = getattr(self, name)(at[left], "left")
        return columns

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the beam above its deflection, moment, shear and soil reaction. Takes and returns five axes."""
        from ritz.reports import diagrams

        noise = dict(zip(FIELDS, 1e-11 * self._scales, strict=True))
        names = ("deflection", "moment", "shear", "soil_reaction")
        curves = {name: (self._curve(name), noise.get(name, 0.0)) for name in names}
        return diagrams.draw(self._loading, curves, self._fields.contact, ax, title)

    def _field(self, order: int, x: Any, side: str) -> Any:
        return self._evaluate(partial(self._fields.values, order), x, side)

    def _evaluate(self, function: Evaluator, x: Any, side: str) -> Any:
        given = checks.array(x, "x")
        at = stations(self._loading.beam, given.ravel())
        if self._fields.digits:
            at = np.where(at == given.ravel(), np.asarray(x, object).ravel(), at)
        found = self._fields.export(function(at, is_left(side)))
        return found.reshape(given.shape) if given.ndim else found.item()

    def _soil_reaction(self, x: Array, left: bool) -> Array:
        if self.beam.shear_layer or self.beam.tensionless or callable(self.beam.k):
            return self._curve("soil_reaction")(x, left)
        return np.asarray(self._fields.values(0, x, left) * self.beam.k)

    @property
    def _quantities(self) -> tuple[str, ...]:
        """A beam without a width has no pressure."""
        return QUANTITIES if self.beam.width else QUANTITIES[:-1]

    def _curve(self, name: str) -> Piecewise:
        if name not in self._curves:
            if name in FIELDS:
                self._curves[name] = self._fields.pieces(FIELDS.index(name))
            elif name == "pressure":
                self._curves[name] = self._curve("soil_reaction") * (1 / bearing_width(self.beam))
            else:
                self._curves[name] = self._soil_curve()
        return self._curves[name]

    def _soil_curve(self) -> Piecewise:
        reaction = self._structure.k * self._curve("deflection")
        if not self.beam.shear_layer:
            return reaction
        edges = merge([reaction.edges, self._structure.EI.edges])
        bent = self._curve("moment").on(edges).at_nodes() / self._structure.EI.on(edges).at_nodes()
        return reaction + Piecewise.from_nodes(edges, self.beam.shear_layer * (bent - self._loading.curvature))

    @cached_property
    def _curves(self) -> dict[str, Piecewise]:
        return {}

    @cached_property
    def _structure(self) -> Structure:
        structure = Structure.of(self._loading)
        return structure.bearing_on(self._fields.contact) if self._fields.contact else structure

    @cached_property
    def _scales(self) -> Array:
        reference = self._fields.converged()
        curves = map(self._curve, FIELDS) if reference is self._fields else map(reference.pieces, range(4))
        return scales(np.array([roots.near_peak(curve) for curve in curves]), self._loading, self._structure)

    @cached_property
    def _errors(self) -> Array:
        sampled = self._loading.has_function or any(map(is_function, (self.beam.EI, self.beam.k)))
        least = 2 * sampling.TOLERANCE if sampled else EPSILON * bool(self.loads and not self._fields.digits)
        underflow = 1e6 * math.ulp(0) if least else 0.0
        return np.asarray((self._fields.errors() + underflow) / self._scales + least)

    @cached_property
    def _parts(self) -> tuple[Evaluator, Evaluator]:
        parts = self._fields.parts()
        if parts is None:
            raise InputError(f"y_P and y_R belong to a split series, and this solution is by {self.method}.")
        return parts

    @cached_property
    def _reactions(self) -> list[Reaction]:
        """The jumps in moment and in transverse force V + (shear_layer − axial) y′ that the loads do not explain."""
        beam, fields = self.beam, self._fields.balanced()
        at = np.array([restraint.at for restraint in beam._restraints])
        force = moment = self._fields.arithmetic.zeros(len(at))
        for left, sign in ((False, 1 * (at < beam.length)), (True, -1 * (at > 0))):
            slope, bending, shear = (fields.values(order, at, left) for order in (1, 2, 3))
            force, moment = force + (shear + slope * (beam.shear_layer - beam.axial)) * sign, moment + bending * sign
        for i, restraint in enumerate(beam._restraints):
            jump = self._loading.jumps.get(restraint.at, (0, 0, 0, 0))
            force[i] = force[i] - jump[3] if restraint.stiffness else 0
            moment[i] = moment[i] - jump[2] if restraint.rotational_stiffness else 0
        return list(map(Reaction, at.tolist(), fields.export(force).tolist(), fields.export(moment).tolist()))

    def _table_stations(self) -> tuple[Array, Array]:
        """Stations along the beam, and which of them take the left-hand value."""
        structure = self._structure
        # Without an end, the table stops where the loads' effect is down to e⁻¹⁰.
        faded = (REACH - 10) * structure.decay_length() * np.array([end is None for end in self.beam.ends])
        start, end = structure.span + faded * [1, -1]
        steps = []
        for curve in (structure.k, structure.EI):
            before, after = curve.at_ends()
            steps.append(curve.edges[1:-1][np.abs(before[1:] - after[:-1]) > 1e-12 * curve.bound()])
        jumps = merge([list(self._loading.jumps), [restraint.at for restraint in structure.restraints], *steps])
        jumps = jumps[(jumps > start) & (jumps < end)]
        grid = np.linspace(start, end, 1 + 200 * min(math.ceil((end - start) / structure.decay_length() / 40), 50))
        # A grid point that misses a jump by rounding alone would be a third row for it.
        slack = checks.SNAP * (end - start)
        grid = grid[jumps.searchsorted(grid - slack) == jumps.searchsorted(grid + slack)]
        at = np.sort(np.r_[merge([grid, jumps, [start, end]]), jumps])
        return at, np.r_[at[1:] == at[:-1], False]

    def _report(self) -> list[str | Columns]:
        soil = self._curve("soil_reaction")
        return [
            summary.heading(self.method, self.terms),
            repr(self.beam),
            summary.extremes({name: self.extremes(name) for name in self._quantities}, self.error, self._scales),
            *summary.reactions(self.reactions),
            summary.balance(math.inf if self._loading.endless else self.soil_force, max(self.equilibrium)),
            *summary.contact(self.beam, soil, self.lift_off),
        ]

    def __repr__(self) -> str:
        return f"<Solution of {self.beam!r} by {self.method}>"


def require_accuracy(solution: Solution, tol: float, remedy: str) -> Solution:
    field, error = max(solution.error.items(), key=lambda item: math.inf if math.isnan(item[1]) else item[1])
    if not error <= tol:
        raise ConvergenceError(
            f"tol = {tol:g} cannot be met: the error in the {field} is about {error:.1e} by {solution.method}. {remedy}"
        )
    return solution
