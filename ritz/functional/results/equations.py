"""The differential equations of an energy, and its natural conditions, by the calculus of variations.

For a density f in a field w, integration by parts turns δ∫f dx into

    ∫ Σ (−d/dx)ᵈ (∂f/∂w⁽ᵈ⁾) δw dx + [Σ Qⱼ δw⁽ʲ⁾],    with Qⱼ = Σ (−d/dx)ᵈ⁻ʲ⁻¹ (∂f/∂w⁽ᵈ⁾) over d > j.

See Gelfand and Fomin, Calculus of Variations, section 11.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from ritz.discrete.problem import Derivative, Values
from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Compiled
from ritz.functional.symbolic.energy import SymbolicEnergy
from ritz.functional.symbolic.names import Expression
from ritz.functional.symbolic.principle import Principle
from ritz.functional.symbolic.table import PointValue, SymbolTable
from ritz.functional.symbolic.vocabulary import Coefficient, Within
from ritz.output.latex_text import expression as latex_of
from ritz.output.tables import FilePath, saved

_SAME_PLACE = 12
"""Significant digits to which two places must agree."""


@dataclass(frozen=True, repr=False)
class Equations:
    """The Euler–Lagrange equations and their natural conditions, as SymPy equations. What is held is not repeated."""

    field: list[Expression]
    """An equation for each field, which holds between the points."""
    ends: list[Expression]
    """The natural conditions at the ends."""
    points: list[Expression]
    """The conditions inside the span, where a force may jump."""
    numbers: list[Expression]
    """The equations of any unknown numbers."""

    def _groups(self) -> list[tuple[str, list[Expression]]]:
        groups = [("Along the span", self.field), ("At the ends", self.ends), ("At inner points", self.points)]
        groups.append(("For the unknown numbers", self.numbers))
        return [(heading, equations) for heading, equations in groups if equations]

    def __repr__(self) -> str:
        return "\n".join(
            "\n".join([f"{heading}:", *(f"  {each.lhs} = 0" for each in equations)])
            for heading, equations in self._groups()
        )

    def to_latex(self, path: FilePath | None = None) -> str:
        """The equations as displayed LaTeX, which needs amsmath.

        Args:
            path: A file to write it to as well, whole or not at all.
        """
        return saved(
            "".join(f"\\[ {latex_of(each)} \\]\n" for each in (*self.field, *self.ends, *self.points, *self.numbers)),
            path,
            "LaTeX",
        )

    def _repr_latex_(self) -> str:
        rows = [f"{latex_of(each.lhs)} &= 0" for each in (*self.field, *self.ends, *self.points, *self.numbers)]
        return "$\\displaystyle \\begin{aligned}" + " \\\\ ".join(rows) + "\\end{aligned}$"


class _IntegralTerm(NamedTuple):
    """factor × ∫ Σ stress × δ(derivative), between the places with these two keys."""

    factor: Expression
    stresses: dict[Derivative, Expression]
    start: Any
    end: Any


class _Variation:
    """The first variation of a model, in the user's own symbols."""

    def __init__(self, principle: Principle, values: Values) -> None:
        self.held = principle.held
        self.names = names = principle.names
        self.values = {**values, **({names.time: 0.0} if names.time else {})}
        # Without time, the equations are those of equilibrium.
        self.energies = principle.in_motion if names.t else principle.at_rest
        self._require_local()
        self.places: dict[Any, Expression] = {}
        self.integrals = list[_IntegralTerm]()
        self.point_forces = list[tuple[Any, Derivative, Expression]]()
        self.moving_forces = list[tuple[Expression, Derivative, Expression]]()
        for energy in self.energies:
            for test, force in zip(energy.tests, energy.forces, strict=True):
                self._collect(energy, test, self._written(energy.table, force))
        starts, ends = {term.start for term in self.integrals}, {term.end for term in self.integrals}
        if all(isinstance(key, float) for key in starts | ends):
            self.span = min(starts), max(ends)
        elif len(starts - ends) == len(ends - starts) == 1:
            self.span = (starts - ends).pop(), (ends - starts).pop()
        else:
            raise InputError("The ends of the span cannot be told without values for the limits of the integrals.")

    def _require_local(self) -> None:
        if any(energy.kernels for energy in self.energies):
            raise InputError("equations cannot be written for a double integral along the span.")
        if self.held.densities or any(point.side for point in self.held.points):
            raise InputError("equations cannot be written where an integral is held, or where a strain has a delta.")

    def _collect(self, energy: SymbolicEnergy, test: int, factor: Expression) -> None:
        table = energy.table
        if test < len(energy.densities):
            density = energy.densities[test]
            start, end = (self._key(table, each) for each in density.integral[1:3])
            if isinstance(start, float) and isinstance(end, float) and end < start:
                start, end, factor = end, start, -factor
            derivatives = [density.variables[number].derivative for number in density.tests]
            stresses = {
                each: self._written(table, force) for each, force in zip(derivatives, density.forces, strict=True)
            }
            self.integrals.append(_IntegralTerm(factor, stresses, start, end))
            return
        point = energy.points[test - len(energy.densities)]
        if point.at.has(table.time):
            self.moving_forces.append((table.written(point.at), point.variable.derivative, factor))
        elif factor != 0:
            self.point_forces.append((self._place_of(table, point), point.variable.derivative, factor))

    def _written(self, table: SymbolTable, plain: Expression) -> Expression:
        shares = {each: self._share_of_delta(table, each) for each in plain.atoms(Within)}
        plain = plain.xreplace(shares).replace(Coefficient, lambda number: number)
        return table.written(sympy.factor_terms(plain, sign=False))

    def _share_of_delta(self, table: SymbolTable, within: Expression) -> Expression:
        share = Compiled([within])
        if all(name in self.values for name in share.parameters) and not within.has(table.time):
            return sympy.Integer(round(float(share(self.values)[0])))
        return within

    def _place_of(self, table: SymbolTable, point: PointValue) -> Any:
        return None if table.is_number(point.variable) else self._key(table, point.at)

    def _key(self, table: SymbolTable, place: Expression) -> Any:
        """A key that is the same for any two ways of writing one place."""
        number = Compiled([place])
        known = all(name in self.values for name in number.parameters)
        key = float(f"{float(number(self.values)[0]):.{_SAME_PLACE}g}") if known else place
        self.places.setdefault(key, self._written(table, place))
        return key

    def _force(self, term: _IntegralTerm, field: int, above: int) -> Expression:
        """Qⱼ for j = `above`. With j = −1 it is the left side of the Euler–Lagrange equation."""
        parts = [
            (-1) ** (order - above - 1) * stress.diff(self.names.x, order - above - 1)
            for (owner, order), stress in term.stresses.items()
            if owner == field and order > above
        ]
        return term.factor * sympy.Add(*parts)

    def along(self, field: int, above: int) -> Expression:
        """The internal force from every integral, each where it applies."""
        total = sympy.S.Zero
        x = self.names.x
        for term in self.integrals:
            force = self._force(term, field, above)
            inside = (x > self.places[term.start]) & (x < self.places[term.end])
            is_whole = (term.start, term.end) == self.span
            total += force if is_whole or force == 0 else sympy.Piecewise((force, inside), (0, True))
        return total

    def field_equation(self, field: int) -> Expression:
        """A force at a moving place is written with a delta."""
        x = self.names.x
        moving = [
            (-1) ** order * force * sympy.DiracDelta(x - at, order)
            for at, (owner, order), force in self.moving_forces
            if owner == field
        ]
        return sympy.Add(self.along(field, -1), *moving)

    def natural_conditions(self) -> tuple[list[Expression], list[Expression], list[Expression]]:
        """One for each variation that the held conditions allow: at the ends, inside, and of unknown numbers alone."""
        held = [(self._place_of(self.held.table, point), point.variable.derivative) for point in self.held.points]
        derivatives = {each for term in self.integrals for each in term.stresses}
        lower = sorted({Derivative(field, below) for field, order in derivatives for below in range(order)})
        numbers = [(None, Derivative(field, 0)) for field in range(len(self.names.fields), len(self.names.unknowns))]
        loaded = [(key, derivative) for key, derivative, _ in self.point_forces]
        slots = list(dict.fromkeys([(key, each) for key in self.span for each in lower] + loaded + held + numbers))
        slots += [(key, each) for key in self.places for each in lower if (key, each) not in slots]
        forces = {slot: self._boundary_force(*slot) for slot in slots}
        for key, derivative, force in self.point_forces:
            forces[key, derivative] += force
        conditions = sympy.zeros(max(len(self.held.written), 1), len(slots))
        for (row, point), coefficient in zip(self.held.entries, self.held.coefficients.expressions, strict=True):
            conditions[row, slots.index(held[point])] += self._written(self.held.table, coefficient)
        at_ends, inside, of_numbers = list[Expression](), list[Expression](), list[Expression]()
        for variation in conditions.nullspace():
            moved = [(slot, amount) for slot, amount in zip(slots, variation, strict=True) if amount != 0]
            work = sympy.Add(*(amount * forces[slot] for slot, amount in moved))
            places = {slot[0] for slot, _ in moved} - {None}
            if work != 0:
                group = of_numbers if not places else at_ends if places <= set(self.span) else inside
                group.append(sympy.Eq(work, 0, evaluate=False))
        return at_ends, inside, of_numbers

    def _boundary_force(self, key: Any, derivative: Derivative) -> Expression:
        x = self.names.x
        if key is None:
            forces = [(self._force(term, derivative.field, -1), term) for term in self.integrals]
            return sympy.Add(
                *(
                    sympy.Integral(force, (x, self.places[term.start], self.places[term.end]))
                    for force, term in forces
                    if force != 0
                )
            )
        at = self.places[key]
        if key not in self.span:
            force = self.along(*derivative)
            return sympy.Limit(force, x, at, "-") - sympy.Limit(force, x, at, "+") if force != 0 else force
        total = sympy.S.Zero
        for term in self.integrals:
            total += ((key == term.end) - (key == term.start)) * self._force(term, *derivative)
        value = total.subs(x, at)
        return (
            sympy.Limit(total, x, at, "+" if key == self.span[0] else "-") if value.has(sympy.nan, sympy.zoo) else value
        )


def equations(principle: Principle, values: Values) -> Equations:
    variation = _Variation(principle, values)
    fields = [
        sympy.Eq(variation.field_equation(field), 0, evaluate=False) for field in range(len(principle.names.fields))
    ]
    return Equations(fields, *variation.natural_conditions())
