"""The energy of a `Beam` and its loads, written out in SymPy."""

import math
from itertools import groupby, pairwise, starmap
from operator import itemgetter
from typing import Any

import sympy

from ritz.beam import Beam, profile
from ritz.functional.symbolic.names import Expression
from ritz.numerics.polynomial import Piecewise, merge
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Component, Loading, Loads, as_tuple
from ritz.problem.structure import Structure

x, EI, k = sympy.symbols("x EI k")
w = sympy.Function("w")
phi = sympy.Function("phi")


def energy_of(beam: Beam, loads: Loads) -> dict[str, Any]:
    """The arguments of `Functional`. Where EI or k varies, its symbol stands for its largest value."""
    require_supported("Functional.of", beam)
    require_supported("Functional.of", beam, loads := as_tuple(loads, beam))
    loading = Loading(beam, loads)
    bending = profile(beam, "EI")
    soil = profile(beam, "k")
    sizes = {"EI": _largest(bending), "k": _largest(soil)}
    rotation = phi(x) if beam.GA else w(x).diff(x)
    ground = loading.movement(loading.breaks)
    curvature = _number(loading.curvature)
    terms = _integrals(
        (lambda shape: EI * shape * (rotation.diff(x) - curvature) ** 2 / 2, _shape(bending)),
        (lambda GA: GA * (w(x).diff(x) - rotation) ** 2 / 2, profile(beam, "GA")),
        (lambda shape, g: k * shape * (w(x) - g) ** 2 / 2, _shape(soil), ground),
        (lambda layer, g: layer * (w(x) - g).diff(x) ** 2 / 2, profile(beam, "shear_layer"), ground),
        (lambda axial: -axial * w(x).diff(x) ** 2 / 2, profile(beam, "axial")),
        (lambda q: -q * w(x), loading.intensity(loading.breaks)),
    )
    for at, jump in loading.jumps.items():
        terms.append(
            _number(jump[Component.FORCE]) * _at(w(x), at) - _number(jump[Component.MOMENT]) * _at(rotation, at)
        )
    held = []
    for at, stiffness, rotational_stiffness, settlement, _ in beam.prepared.restraints:
        for spring, stretch in (
            (stiffness, _at(w(x), at) - _number(settlement)),
            (rotational_stiffness, _at(rotation, at)),
        ):
            if spring == math.inf:
                held.append(stretch)
            else:
                terms.append(_number(spring) * stretch**2 / 2)
    at_ends = zip((0.0, beam.length), Structure.of(loading).soil_springs, ground.at_ends(), (0, -1), strict=True)
    for at, spring, movements, piece in at_ends:
        if spring:
            terms.append(spring * sympy.sqrt(k / sizes["k"]) * (_at(w(x), at) - _number(movements[piece])) ** 2 / 2)
    kinetic = sympy.Add(
        *_integrals(
            (lambda mass: mass * w(x) ** 2 / 2, profile(beam, "mass")),
            (lambda inertia: inertia * rotation**2 / 2, profile(beam, "rotary_inertia")),
        )
    )
    for mass in beam.prepared.masses:
        kinetic += (
            _number(mass.value) * _at(w(x), mass.at) ** 2 + _number(mass.rotary_inertia) * _at(rotation, mass.at) ** 2
        ) / 2
    return {"potential": sympy.Add(*terms), "held": held, "kinetic": kinetic if kinetic != 0 else None, "values": sizes}


def _largest(curve: Piecewise) -> float:
    """Of a table, whose pieces are straight."""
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
