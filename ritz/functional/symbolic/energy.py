"""An energy or a virtual work, F(integrals, values at points), differentiated once and for all.

Its derivatives by the variables in the `test` role are the forces. That role is the value for a potential, the rate for
Rayleigh's function, and the variation for a virtual work. The derivatives of the forces by the values, the rates and
the accelerations are the stiffness, the damping and the mass.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import sympy

from ritz.errors import InputError
from ritz.functional.symbolic.compiling import Compiled, Landmarks
from ritz.functional.symbolic.names import Expression, Role, S, Variable, X, parameter, parameters_in, shown
from ritz.functional.symbolic.structure import EXPONENTIALS, degree, switches_in, varying_parts, without_constant
from ritz.functional.symbolic.table import Integral, SymbolTable
from ritz.functional.symbolic.vocabulary import Within
from ritz.inputs import limits


class Hessian(NamedTuple):
    """`entries` gives those that are not zero. Each of `pairs` has the numbers of an entry's test and trial symbol."""

    pairs: list[tuple[int, int]]
    entries: Compiled


class Differentiated:
    """A function of some `symbols`, with its `forces`: its derivatives by those whose numbers are in `tests`."""

    value: Compiled

    def __init__(self, expression: Expression, symbols: Sequence[Expression], tests: Sequence[int]) -> None:
        self.expression = expression
        self.symbols = symbols
        self.tests = tests
        self.forces = _first_derivatives(expression, [symbols[number] for number in tests])
        self.arguments = list(symbols)
        """What the compiled functions take."""
        self._hessians: dict[Role, Hessian] = {}
        self._changes: dict[Role, Compiled] = {}

    def _trials(self, role: Role) -> list[int]:
        raise NotImplementedError

    @cached_property
    def gradient(self) -> Compiled:
        return Compiled(self.forces, self.arguments)

    def hessian(self, role: Role) -> Hessian:
        """The derivatives of the forces by the symbols in this role."""
        if role not in self._hessians:
            trials = {self.symbols[number]: number for number in self._trials(role)}
            is_symmetric = list(trials.values()) == list(self.tests)
            entries: dict[tuple[int, int], Expression] = {}
            for test, force in zip(self.tests, self.forces, strict=True):
                for trial in sorted(trials[symbol] for symbol in force.free_symbols if symbol in trials):
                    mirrored = entries.get((trial, test)) if is_symmetric else None
                    entries[test, trial] = _derivative(force, self.symbols[trial]) if mirrored is None else mirrored
            entries = {pair: entry for pair, entry in entries.items() if entry != 0}
            self._hessians[role] = Hessian(list(entries), Compiled(list(entries.values()), self.arguments))
        return self._hessians[role]

    def change(self, role: Role) -> Compiled:
        """The Hessian times a change of the symbols, with its differences kept as they were written.

        It takes the arguments, and then the change of each of the `changing` symbols.
        """
        if role not in self._changes:
            step = sympy.Symbol("step", real=True)
            changes = {self.symbols[each]: sympy.Symbol(f"d{each}", real=True) for each in self.changing(role)}
            moved = {symbol: symbol + step * change for symbol, change in changes.items()}
            rates = [_derivative(force.xreplace(moved), step).xreplace({step: sympy.S.Zero}) for force in self.forces]
            self._changes[role] = Compiled(rates, [*self.arguments, *changes.values()])
        return self._changes[role]

    def changing(self, role: Role) -> list[int]:
        return sorted({trial for _, trial in self.hessian(role).pairs})

    @cached_property
    def corners(self) -> list[Compiled]:
        """The functions of the fields at whose zeros the expression has a corner."""
        switches = switches_in(self.expression) + [each for force in self.forces for each in switches_in(force)]
        own = [each for each in dict.fromkeys(switches) if not each.free_symbols.isdisjoint(self.symbols)]
        return [Compiled([each], self.arguments) for each in own]


class Density(Differentiated):
    """The integrand of one integral. Its functions take x, and then its `variables`."""

    def __init__(self, integral: Integral, known: Mapping[Expression, Variable], test: Role) -> None:
        density = integral.density
        symbols = sorted(density.free_symbols & known.keys(), key=known.__getitem__)
        self.integral = integral
        self.variables = [known[symbol] for symbol in symbols]
        super().__init__(density, symbols, self._trials(test))
        self.arguments = [X, *symbols]
        self.value = Compiled([density], self.arguments)
        self.limits = Compiled([integral.start, integral.end])
        self.landmarks = Landmarks(density, X)
        varying = sorted(varying_parts(density, symbols), key=sympy.default_sort_key)
        self.coefficients = [Compiled([part], [X]) for part in varying]
        self._gradients = {test: self.gradient}

    @cached_property
    def steep(self) -> list[Compiled]:
        """The functions of the fields that an exponential or the like is taken of.

        A force may have a narrow peak there.
        """
        parts = {each.args[0] for force in self.forces for each in force.atoms(*EXPONENTIALS)}
        own = [each for each in parts if each.has(*self.symbols) and each.free_symbols <= self.expression.free_symbols]
        return [Compiled([each], self.arguments) for each in sorted(own, key=sympy.default_sort_key)]

    def gradient_by(self, role: Role) -> Compiled:
        if role not in self._gradients:
            symbols = [self.symbols[number] for number in self._trials(role)]
            self._gradients[role] = Compiled(_first_derivatives(self.expression, symbols), self.arguments)
        return self._gradients[role]

    def _trials(self, role: Role) -> list[int]:
        return [number for number, variable in enumerate(self.variables) if variable.role == role]

    @cached_property
    def _split(self) -> list[tuple[Expression, Expression]]:
        """Each stress less its part at rest, and that part. A force on a field itself is left whole."""
        return [
            without_constant(force, set(self.symbols))
            if self.variables[test].derivative.order
            else (force, sympy.S.Zero)
            for test, force in zip(self.tests, self.forces, strict=True)
        ]

    @cached_property
    def uniform_prestress(self) -> Compiled:
        """The part of each stress at rest that does not vary with x. Its work is that of forces at the two limits."""
        return Compiled([sympy.S.Zero if at_rest.has(X) else at_rest for _, at_rest in self._split])

    @cached_property
    def gradient_less_uniform_prestress(self) -> Compiled:
        parts = zip(self.forces, self._split, strict=True)
        forces = [force if at_rest.has(X) else rest for force, (rest, at_rest) in parts]
        return self.gradient if forces == self.forces else Compiled(forces, self.arguments)


class SymbolicEnergy(Differentiated):
    """The symbols of F are its integrals and then its values at points.

    Its `kernels` are added to it, each times a factor.
    """

    def __init__(self, table: SymbolTable, outer: Expression, label: str, test: Role = Role.VALUE) -> None:
        self.table = table
        self.names = table.names
        self.label = label
        self.test = test
        self.whole = outer
        used = table.unknowns_in(outer)
        self._require_meaning(used)
        integrals = [symbol for symbol in table.integrals if symbol in used]
        points = [symbol for symbol in table.points if symbol in used]
        kernels = [symbol for symbol in table.kernels if symbol in used]
        self.densities = [Density(table.integrals[symbol], table.variables, test) for symbol in integrals]
        self.points = [table.points[symbol] for symbol in points]
        self.places = Compiled([point.at for point in self.points])
        self.kernels = [
            table.kernels[each]._replace(function=outer.diff(each) * table.kernels[each].function) for each in kernels
        ]
        if any(table.unknowns_in(kernel.function) for kernel in self.kernels):
            raise InputError(f"In the {label}, a double integral can only be added, times a factor without fields.")
        self.kernel_functions = [Compiled([kernel.function], [X, S]) for kernel in self.kernels]
        self.kernel_limits = [Compiled(kernel.limits) for kernel in self.kernels]
        super().__init__(outer.xreplace(dict.fromkeys(kernels, sympy.S.Zero)), integrals + points, self._trials(test))
        in_forces = set().union(*(force.free_symbols for force in self.forces))
        in_forces |= set().union(*(each.free_symbols for each in switches_in(self.expression)))
        self.coupled = [number for number, symbol in enumerate(self.symbols) if symbol in in_forces]
        """The symbols that the forces depend on."""
        self.arguments = [self.symbols[number] for number in self.coupled]
        pairs = zip(self.tests, self.forces, strict=True)
        self.fixed_tests = {test for test, force in pairs if not table.unknowns_in(force)}
        """The symbols whose forces do not depend on the state."""
        self.value = Compiled(
            [self.expression.xreplace(dict.fromkeys(set(self.symbols) - in_forces, sympy.S.Zero))], self.arguments
        )
        self.deltas = Compiled([part for each in outer.atoms(Within) for part in each.args])
        """The place of each delta, and the two limits of its integral."""
        for variable in self.variables:
            what = f"The order of {self.names.of(variable.derivative)}"
            limits.require(variable.derivative.order, limits.FUNCTIONAL_ORDER, what, "Make a lower derivative a field.")

    def _require_meaning(self, used: Collection[Expression]) -> None:
        table = self.table
        if X in self.whole.free_symbols or any(
            each in table.variables or each in table.inner_integrals for each in used
        ):
            raise InputError(
                f"The {self.label} has {self.names.x} outside an integral. Put that term in an Integral, or take it "
                f"at a point, as in .subs({self.names.x}, 0)."
            )
        if deltas := self.whole.atoms(sympy.DiracDelta):
            raise InputError(f"The {self.label} has {shown(table.written(deltas.pop()))} outside an integral.")

    def _trials(self, role: Role) -> list[int]:
        own = [density.variables for density in self.densities] + [[point.variable] for point in self.points]
        return [number for number, variables in enumerate(own) if any(each.role == role for each in variables)]

    @cached_property
    def variables(self) -> set[Variable]:
        along = [variable for density in self.densities for variable in density.variables]
        in_kernels = [variable for kernel in self.kernels for variable in (kernel.first, kernel.second)]
        return {*along, *in_kernels, *(point.variable for point in self.points)}

    def has(self, role: Role) -> bool:
        return any(variable.role == role for variable in self.variables)

    def degree_in(self, *roles: Role) -> float:
        """The degree as a polynomial in the variables that have these roles."""
        own = {symbol: float(variable.role in roles) for symbol, variable in self.table.variables.items()}
        return self._degree(
            own | {symbol: float(each.variable.role in roles) for symbol, each in self.table.points.items()}
        )

    def is_linear_in(self, name: str) -> bool:
        return self._degree({parameter(name): 1.0}) <= 1

    def _degree(self, own: dict[Expression, float]) -> float:
        table = self.table
        degrees = {
            symbol: degree(density.expression, own)
            for symbol, density in zip(self.symbols, self.densities, strict=False)
        }
        for symbol, (function, first, second, _) in table.kernels.items():
            degrees[symbol] = degree(function * table.variable(first) * table.variable(second), own)
        return degree(self.whole, own | degrees)

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether its forces are linear in the fields."""
        return self.degree_in(*Role) <= 2

    @cached_property
    def has_time_in_coefficients(self) -> bool:
        """For a quadratic energy: whether time stands anywhere but in its loads."""
        time = self.table.time
        roles = (Role.VALUE, Role.RATE, Role.ACCELERATION)
        parts = [each for kernel in self.kernels for each in (kernel.function, *kernel.limits)]
        for role in roles:
            pairs, entries = self.hessian(role)
            parts += entries.expressions
            for number in {number for pair in pairs for number in pair}:
                parts += (
                    self.densities[number].integral[:3]
                    if number < len(self.densities)
                    else [self.points[number - len(self.densities)].at]
                )
            for test, force in zip(self.tests, self.forces, strict=True):
                if test < len(self.densities) and (inner := self.densities[test].hessian(role)).pairs:
                    parts += [force, *inner.entries.expressions, *self.densities[test].integral[1:3]]
        return any(each.has(time) for each in parts)

    @cached_property
    def has_corners(self) -> bool:
        return any(part.corners for part in (self, *self.densities))

    @cached_property
    def acts_at_rest(self) -> bool:
        """Whether it gives any force while nothing moves."""
        table = self.table
        moving = (Role.RATE, Role.ACCELERATION)
        still = {symbol: sympy.S.Zero for symbol, variable in table.variables.items() if variable.role in moving}
        still |= {symbol: sympy.S.Zero for symbol, point in table.points.items() if point.variable.role in moving}
        pairs = zip(self.symbols, self.densities, strict=False)
        still |= {symbol: sympy.S.Zero for symbol, density in pairs if density.expression.xreplace(still) == 0}
        for test, force in zip(self.tests, self.forces, strict=True):
            inner = self.densities[test].forces if test < len(self.densities) else [sympy.S.One]
            if force.xreplace(still) != 0 and any(each.xreplace(still) != 0 for each in inner):
                return True
        return any({kernel.first.role, kernel.second.role} == {self.test, Role.VALUE} for kernel in self.kernels)

    @cached_property
    def parameters(self) -> set[str]:
        parts = [
            self.whole,
            *(density.expression for density in self.densities),
            *(each.function for each in self.kernels),
        ]
        return {*parameters_in(parts), *self.geometry}

    @cached_property
    def geometry(self) -> set[str]:
        """The parameters that place a limit, a break or a point."""
        placing = [self.places, *self.kernel_limits, *(density.limits for density in self.densities)]
        placed = {name for each in placing for name in each.parameters}
        placed |= {name for density in self.densities for name in density.landmarks.parameters}
        return placed | set(parameters_in(jump.at for jump in self.table.jumps))


def _first_derivatives(expression: Expression, symbols: Sequence[Expression]) -> list[Expression]:
    """Term by term, so that a sum over many points takes no longer than its terms do."""
    terms: dict[Expression, list[Expression]] = {symbol: [] for symbol in symbols}
    for term in sympy.Add.make_args(expression):
        for symbol in term.free_symbols & terms.keys():
            derivative = _derivative(term, symbol)
            terms[symbol].append(_with_tanh(derivative) if term.has(sympy.cosh) else derivative)
    return [sympy.Add(*terms[symbol]) for symbol in symbols]


def _derivative(expression: Expression, symbol: Expression) -> Expression:
    """The derivative on either side of a corner.

    That the force does not jump there is checked once there are values.
    """
    derivative = expression.diff(symbol)
    if derivative.has(sympy.DiracDelta, sympy.Derivative):
        # Under an integral, SymPy leaves the derivative of a sign as it stands.
        steps = [each for each in derivative.atoms(sympy.Derivative) if isinstance(each.expr, sympy.sign)]
        derivative = derivative.xreplace(dict.fromkeys([*derivative.atoms(sympy.DiracDelta), *steps], sympy.S.Zero))
    # SymPy writes the derivative of wⁿ as n wⁿ / w, which is not finite at rest.
    has_symbolic_power = any(not power.exp.is_Number for power in derivative.atoms(sympy.Pow))
    return sympy.powsimp(derivative, deep=True, combine="exp") if has_symbolic_power else derivative


def _with_tanh(expression: Expression) -> Expression:
    """log cosh is the energy of a tanh law. SymPy writes its derivative as sinh / cosh, and both overflow."""
    return expression.replace(sympy.sinh, lambda u: sympy.tanh(u) * sympy.cosh(u))
