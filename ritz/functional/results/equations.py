"""The differential equations of an energy, and its natural conditions, by the calculus of variations.

For a density f in a field w, integration by parts turns δ∫f dx into

    ∫ Σ (−d/dx)ᵈ (∂f/∂w⁽ᵈ⁾) δw dx + [Σ Qⱼ δw⁽ʲ⁾],    with Qⱼ = Σ (−d/dx)ᵈ⁻ʲ⁻¹ (∂f/∂w⁽ᵈ⁾) over d > j.

See Gelfand and Fomin, Calculus of Variations, section 11.
"""

from dataclasses import dataclass
from typing import Any

import sympy

from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Compiled, Values
from ritz.functional.symbolic.energy import Density, Energy, Held
from ritz.functional.symbolic.reading import Derivative, Expression
from ritz.output.tables import FilePath, saved

_SAME_PLACE = 12
"""Significant digits to which two places must agree."""


@dataclass(frozen=True, repr=False)
class Equations:
    """`field` has an equation for each field, which holds between the points. `ends` are the natural conditions at
    the ends, and `points` those inside the span, where a force may jump. What is held is not repeated.
    """

    field: list[Expression]
    ends: list[Expression]
    points: list[Expression]

    def _groups(self) -> list[tuple[str, list[Expression]]]:
        groups = [("Along the span", self.field), ("At the ends", self.ends), ("At inner points", self.points)]
        return [(heading, equations) for heading, equations in groups if equations]

    def __repr__(self) -> str:
        return "\n".join(
            "\n".join([f"{heading}:", *(f"  {each.lhs} = 0" for each in equations)])
            for heading, equations in self._groups()
        )

    def to_latex(self, path: FilePath | None = None) -> str:
        """The equations as displayed LaTeX, which needs amsmath. With a `path` it is also written there."""
        return saved(
            "".join(f"\\[ {sympy.latex(each)} \\]\n" for each in (*self.field, *self.ends, *self.points)), path, "LaTeX"
        )

    def _repr_latex_(self) -> str:
        rows = [f"{sympy.latex(each.lhs)} &= 0" for each in (*self.field, *self.ends, *self.points)]
        return "$\\displaystyle \\begin{aligned}" + " \\\\ ".join(rows) + "\\end{aligned}$"


class _Variation:
    """The first variation of an energy, in the user's own symbols."""

    def __init__(self, energy: Energy, held: Held, values: Values) -> None:
        self.energy = energy
        self.held = held
        self.values = values
        self.names = energy.reader.names
        self.originals = held.reader.originals | energy.reader.originals
        factors = [self._written(factor) for factor in energy.gradient.expressions]
        self.factors = dict(zip(energy.densities, factors, strict=False))
        self.point_forces = factors[len(energy.densities) :]
        self.places: dict[Any, Expression] = {}
        self.limits = {
            each: (self._key(each.integral.start), self._key(each.integral.end)) for each in energy.densities
        }
        starts, ends = (set(keys) for keys in zip(*self.limits.values(), strict=True))
        if all(isinstance(key, float) for key in starts | ends):
            self.span = min(starts | ends), max(starts | ends)
        elif len(starts - ends) == len(ends - starts) == 1:
            self.span = (starts - ends).pop(), (ends - starts).pop()
        else:
            raise InputError("The ends of the span cannot be told without values for the limits of the integrals.")

    def _written(self, plain: Expression) -> Expression:
        return sympy.factor_terms(plain, sign=False).xreplace(self.originals)

    def _key(self, place: Expression) -> Any:
        """The same for any two ways of writing one place."""
        number = Compiled([place])
        known = all(name in self.values for name in number.parameters)
        key = float(f"{float(number(self.values)[0]):.{_SAME_PLACE}g}") if known else place
        self.places.setdefault(key, self._written(place))
        return key

    def _force(self, density: Density, field: int, above: int) -> Expression:
        """Qⱼ for j = `above`. With j = −1 it is the left side of the Euler–Lagrange equation."""
        entries = zip(density.derivatives, density.gradient.expressions, strict=True)
        terms = [
            (-1) ** (order - above - 1) * self._written(entry).diff(self.names.x, order - above - 1)
            for (owner, order), entry in entries
            if owner == field and order > above
        ]
        return self.factors[density] * sympy.Add(*terms)

    def along(self, field: int, above: int) -> Expression:
        """That force from every integral, each where it applies."""
        total = sympy.S.Zero
        x = self.names.x
        for density, (start, end) in self.limits.items():
            force = self._force(density, field, above)
            inside = (x > self.places[start]) & (x < self.places[end])
            total += force if (start, end) == self.span or force == 0 else sympy.Piecewise((force, inside), (0, True))
        return total

    def natural_conditions(self) -> tuple[list[Expression], list[Expression]]:
        """Those at the ends and those inside: one for each variation at the points that the held conditions allow."""
        loaded = [(self._key(point.at), point.derivative) for point in self.energy.points]
        held = [(self._key(point.at), point.derivative) for point in self.held.points]
        derivatives = {each for density in self.energy.densities for each in density.derivatives}
        lower = sorted({Derivative(field, below) for field, order in derivatives for below in range(order)})
        slots = list(dict.fromkeys([(key, each) for key in self.span for each in lower] + loaded + held))
        slots += [(key, each) for key in self.places for each in lower if (key, each) not in slots]
        forces = {slot: self._boundary_force(*slot) for slot in slots}
        for slot, force in zip(loaded, self.point_forces, strict=True):
            forces[slot] += force
        conditions = sympy.zeros(max(len(self.held.written), 1), len(slots))
        for (row, point), coefficient in zip(self.held.entries, self.held.coefficients.expressions, strict=True):
            conditions[row, slots.index(held[point])] += self._written(coefficient)
        at_ends = list[Expression]()
        inside = list[Expression]()
        for variation in conditions.nullspace():
            moved = [(slot, amount) for slot, amount in zip(slots, variation, strict=True) if amount != 0]
            work = sympy.Add(*(amount * forces[slot] for slot, amount in moved))
            if work != 0:
                (at_ends if all(slot[0] in self.span for slot, _ in moved) else inside).append(
                    sympy.Eq(work, 0, evaluate=False)
                )
        return at_ends, inside

    def _boundary_force(self, key: Any, derivative: Derivative) -> Expression:
        x = self.names.x
        at = self.places[key]
        if key not in self.span:
            force = self.along(*derivative)
            return sympy.Limit(force, x, at, "-") - sympy.Limit(force, x, at, "+") if force != 0 else force
        total = sympy.S.Zero
        for density, (start, end) in self.limits.items():
            total += ((key == end) - (key == start)) * self._force(density, *derivative)
        return total.subs(x, at)


def equations(energy: Energy, held: Held, values: Values) -> Equations:
    variation = _Variation(energy, held, values)
    fields = range(len(variation.names.fields))
    return Equations(
        [sympy.Eq(variation.along(field, -1), 0, evaluate=False) for field in fields], *variation.natural_conditions()
    )
