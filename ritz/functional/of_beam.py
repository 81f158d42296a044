"""The energy of a `Beam` and its loads, written out in SymPy."""

import math
from itertools import groupby, pairwise, starmap
from operator import itemgetter
from typing import Any

import numpy as np
import sympy

from ritz.beam import Beam, profile
from ritz.errors import InputError
from ritz.functional.symbolic.names import Expression
from ritz.loads import GroundMovement
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.values import Array
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Component, Loading, Loads, as_tuple
from ritz.problem.structure import Structure
from ritz.soil import Curve

x, s, EI, k, j = sympy.symbols("x s EI k j")
w = sympy.Function("w")
phi = sympy.Function("phi")
_GAP = sympy.Dummy("gap")
"""Stands for the deflection less the ground's movement, until that is known."""


def energy_of(beam: Beam, loads: Loads, time: Expression | None = None) -> dict[str, Any]:
    """The arguments of `Functional`. Where EI or k varies, its symbol stands for its largest value."""
    require_supported("Functional.of", beam)
    require_supported("Functional.of", beam, loads := as_tuple(loads, beam))
    if time is not None and (not isinstance(time, sympy.Symbol) or str(time) in map(str, (x, s, EI, k, j))):
        raise InputError(f"time must be a SymPy symbol of its own, such as Symbol('t'), not {time!r}.")
    energy = _BeamEnergy(Loading(beam, loads), time)
    supports, held = energy.supports()
    potential = sympy.Add(*energy.along(), *energy.point_loads(), *supports, *energy.soil_past_the_ends())
    return {
        "potential": potential,
        "held": held,
        "kinetic": energy.kinetic() or None,
        "dissipation": (energy.dissipation() or None) if time is not None else None,
        "unknowns": list(energy.kinks),
        "values": energy.sizes | ({"j": 1j} if potential.has(j) else {}),
    }


class _BeamEnergy:
    """Each hinge has its kink as an unknown number. With `time`, a loss factor makes its stiffness complex."""

    def __init__(self, loading: Loading, time: Expression | None) -> None:
        self.loading = loading
        self.beam = beam = loading.beam
        self.time = time
        arguments = (x,) if time is None else (x, time)
        self.deflection = w(*arguments)
        self.rotation = phi(*arguments) if beam.GA else self.deflection.diff(x)
        self.ground = loading.movement(loading.breaks)
        self.sizes = {"EI": _largest(profile(beam, "EI")), "k": _largest(profile(beam, "k"))}
        self.kinks = {sympy.Symbol(f"kink{n}"): hinge for n, hinge in enumerate(beam.prepared.hinges, 1)}
        self.loss = 0 if time is None else j

    def along(self) -> list[Expression]:
        beam, deflection, rotation = self.beam, self.deflection, self.rotation
        kinks = sum(kink * sympy.DiracDelta(x - _number(hinge.at)) for kink, hinge in self.kinks.items())
        curvature = rotation.diff(x) - _number(self.loading.curvature) - kinks
        soil = _shape(profile(beam, "k"))
        terms = _integrals(
            (lambda shape: EI * shape * curvature**2 / 2, _shape(profile(beam, "EI"))),
            (lambda GA: GA * (deflection.diff(x) - rotation) ** 2 / 2, profile(beam, "GA")),
            (
                lambda shape, loss, g: k * shape * (1 + self.loss * loss) * self._pressed(deflection - g) ** 2 / 2,
                soil,
                profile(beam, "loss_factor"),
                self.ground,
            ),
            (lambda layer, g: layer * (deflection - g).diff(x) ** 2 / 2, profile(beam, "shear_layer"), self.ground),
            (lambda axial: -axial * deflection.diff(x) ** 2 / 2, profile(beam, "axial")),
            (lambda q: -q * deflection, self.loading.intensity(self.loading.breaks)),
        )
        terms += [_number(hinge.rotational_stiffness) * kink**2 / 2 for kink, hinge in self.kinks.items()]
        for site, layer in beam.prepared.layers:
            inside = np.array([max(site.start, 0.0), min(site.end, beam.length)])
            if inside[0] < inside[1]:
                edges = merge([inside, self.ground.edges.clip(*inside)])
                work = sympy.Integral(_reaction(layer, site.start, site.end), (s, 0, _GAP))
                terms += _integrals((lambda g: work.xreplace({_GAP: deflection - g}), _within(self.ground, edges)))  # noqa: B023
        return terms

    def _pressed(self, movement: Expression) -> Expression:
        return sympy.Max(movement, 0) if self.beam.tensionless else movement

    def point_loads(self) -> list[Expression]:
        return [
            _number(jump[Component.FORCE]) * _at(self.deflection, at)
            - _number(jump[Component.MOMENT]) * _at(self.rotation, at)
            for at, jump in self.loading.jumps.items()
        ]

    def supports(self) -> tuple[list[Expression], list[Expression]]:
        """The energy of each spring, and what is held rigidly."""
        energies, held = [], []
        for at, stiffness, rotational_stiffness, settlement, _ in self.beam.prepared.restraints:
            stretches = (_at(self.deflection, at) - _number(settlement), _at(self.rotation, at))
            for spring, stretch in zip((stiffness, rotational_stiffness), stretches, strict=True):
                if spring == math.inf:
                    held.append(stretch)
                else:
                    energies.append(_number(spring) * stretch**2 / 2)
        for support in (each for each in self.beam.supports if each.loss_factor):
            stretch = _at(self.deflection, support.at) - _number(support.settlement)
            energies.append(self.loss * _number(support.loss_factor * support.stiffness) * stretch**2 / 2)
        return energies, held

    def soil_past_the_ends(self) -> list[Expression]:
        springs = Structure.of(self.loading).soil_springs
        at_ends = zip((0.0, self.beam.length), springs, self.ground.at_ends(), (0, -1), strict=True)
        return [
            spring * sympy.sqrt(k / self.sizes["k"]) * (_at(self.deflection, at) - _number(movements[piece])) ** 2 / 2
            for at, spring, movements, piece in at_ends
            if spring
        ]

    def _rate(self, field: Expression) -> Expression:
        return field if self.time is None else field.diff(self.time)

    def kinetic(self) -> Expression:
        velocity, spin = self._rate(self.deflection), self._rate(self.rotation)
        terms = _integrals(
            (lambda mass: mass * velocity**2 / 2, profile(self.beam, "mass")),
            (lambda inertia: inertia * spin**2 / 2, profile(self.beam, "rotary_inertia")),
        )
        for mass in self.beam.prepared.masses:
            terms.append(_number(mass.value) * _at(velocity, mass.at) ** 2 / 2)
            terms.append(_number(mass.rotary_inertia) * _at(spin, mass.at) ** 2 / 2)
        return sympy.Add(*terms)

    def dissipation(self) -> Expression:
        beam = self.beam
        moves_a_damper = any(support.damping and support.settlement for support in beam.supports)
        if moves_a_damper or (beam.damping and any(isinstance(load, GroundMovement) for load in self.loading.loads)):
            raise InputError(
                "With time, Functional.of cannot take damping on ground that moves. Write that term yourself."
            )
        if beam.soil_continues and (beam.damping or beam.loss_factor):
            raise InputError("With time, Functional.of cannot take damping in soil that continues past the ends.")
        if any(
            name in beam.prepared.samples and beam.prepared.samples[name].misfit for name in ("damping", "loss_factor")
        ):
            raise InputError(
                "Functional.of cannot take a Python function for damping or loss_factor. Give it as a table."
            )
        velocity = self._rate(self.deflection)
        dampers = [_number(support.damping) * _at(velocity, support.at) ** 2 / 2 for support in beam.supports]
        return sympy.Add(*_integrals((lambda damping: damping * velocity**2 / 2, profile(beam, "damping"))), *dampers)


def _reaction(layer: Any, start: float, end: float) -> Expression:
    """p of a `Curve` or a `Plastic` layer, at the deflection s."""

    def along(value: Any) -> Expression:
        first, last = map(_number, value if isinstance(value, tuple) else (value, value))
        return first if first == last else first + (last - first) * (x - _number(start)) / _number(end - start)

    if not isinstance(layer, Curve):
        pull = layer.limit if layer.pull_limit is None else layer.pull_limit
        return along(layer.p_multiplier) * sympy.Max(sympy.Min(along(layer.k) * s, along(layer.limit)), -along(pull))
    y, p = np.array([layer.y, layer.p])
    if y[0] == 0:
        y, p = np.r_[-y[:0:-1], y], np.r_[-p[:0:-1], p]
    branches = [(_number(p[0]), s < _number(y[0]))]
    for (y0, p0), (y1, p1) in pairwise(zip(y.tolist(), p.tolist(), strict=True)):
        # Each line is reckoned from its end nearer to the origin, so that a small reaction keeps its digits.
        near, at_near = (0.0, 0.0) if y0 <= 0 <= y1 else min((y0, p0), (y1, p1), key=lambda point: abs(point[0]))
        branches.append((_number(at_near) + _number((p1 - p0) / (y1 - y0)) * (s - _number(near)), s < _number(y1)))
    return along(layer.p_multiplier) * sympy.Piecewise(*branches, (_number(p[-1]), True))


def _within(curve: Piecewise, edges: Array) -> Piecewise:
    whole = curve.on(merge([curve.edges, edges]))
    first = int(whole.edges.searchsorted(edges[0]))
    return Piecewise(edges, whole.coefficients[:, first : first + len(edges) - 1])


def _largest(curve: Piecewise) -> float:
    """The largest value of a table, whose pieces are straight."""
    return float(max(values.max() for values in curve.at_ends()))


def _number(value: Any) -> Expression:
    """Whole numbers print without a tail of zeros."""
    value = float(value)
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) < 1e15 else sympy.Float(value)


def _at(expression: Expression, at: float) -> Expression:
    return expression.subs(x, _number(at))


def _shape(curve: Piecewise) -> Piecewise:
    """Scaled to a largest value of 1. Where there is no soil at all, k is uniform for whoever gives it a value."""
    largest = _largest(curve)
    return Piecewise(curve.edges, curve.coefficients / largest) if largest else Piecewise.constant(curve.edges, 1.0)


def _integrals(*terms: tuple[Any, ...]) -> list[Expression]:
    """Each term is a density as a function of its coefficients, and then those as curves.

    There is an integral for each stretch, since SymPy is slow to multiply out one Piecewise by another.
    """
    densities: dict[tuple[float, float], Expression] = {}
    for density_of, *curves in terms:
        edges = merge(curve.edges for curve in curves)
        pieces = zip(*(_polynomials(curve.on(edges)) for curve in curves), strict=True)
        stretches = zip(pairwise(edges.tolist()), starmap(density_of, pieces), strict=True)
        for density, alike in groupby(stretches, key=itemgetter(1)):
            spans = [span for span, _ in alike]
            span = spans[0][0], spans[-1][1]
            densities[span] = densities.get(span, 0) + density
    return [sympy.Integral(density, (x, *map(_number, span))) for span, density in densities.items() if density != 0]


def _polynomials(curve: Piecewise) -> list[Expression]:
    polynomials = []
    for (start, end), coefficients in zip(pairwise(curve.edges.tolist()), curve.coefficients.T, strict=True):
        t = (x - _number((start + end) / 2)) / _number((end - start) / 2)
        polynomials.append(sympy.Add(*(_number(each) * t**power for power, each in enumerate(coefficients))))
    return polynomials
