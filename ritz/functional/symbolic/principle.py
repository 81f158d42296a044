"""Hamilton's principle for one model: d/dt ∂T/∂q̇ − ∂T/∂q + ∂V/∂q + ∂D/∂q̇ = the forces whose virtual work is δW."""

from collections.abc import Sequence
from functools import cached_property

import sympy

from ritz.errors import InputError
from ritz.functional.symbolic.energy import SymbolicEnergy
from ritz.functional.symbolic.held import Held
from ritz.functional.symbolic.names import Expression, Names, Role, X, shown
from ritz.functional.symbolic.reader import Reader


class Principle:
    """The parts of a model, each read once. Any but the potential may be None."""

    def __init__(
        self,
        names: Names,
        potential: SymbolicEnergy,
        held: Sequence[Expression],
        kinetic: Expression | None,
        dissipation: Expression | None,
        virtual_work: Expression | None,
    ) -> None:
        self.names = names
        self.potential = potential
        self.held = Held(held, potential.table)
        self.kinetic = None if kinetic is None else read(kinetic, names, "kinetic energy", Role.RATE)
        self.dissipation = None if dissipation is None else read(dissipation, names, "dissipation", Role.RATE)
        # The forces on the left side of the equation are the negatives of those that do the work.
        self.virtual_work = None if virtual_work is None else read(-virtual_work, names, "virtual work", Role.VARIATION)
        if self.kinetic and self.kinetic.degree_in(Role.RATE) > 2:
            what = "rates" if names.t else "fields, which stand for velocities"
            raise InputError(f"kinetic must be quadratic in the {what}, and {shown(kinetic)} is not.")
        if self.virtual_work and not _is_linear_in_variations(self.virtual_work):
            raise InputError(
                f"Every term of virtual_work must be linear in one ritz.variation(...), and in {shown(virtual_work)} "
                "some term is not."
            )

    @cached_property
    def inertia(self) -> SymbolicEnergy | None:
        """The virtual work (d/dt ∂T/∂q̇ − ∂T/∂q) δq."""
        if not self.kinetic:
            return None
        table, kinetic = self.kinetic.table, self.kinetic.whole
        work = table.rate(table.varied(kinetic, Role.RATE)) - table.varied(kinetic, Role.VALUE)
        densities = [table.integrals[each].density for each in work.free_symbols & table.integrals.keys()]
        if any(X not in delta.free_symbols for each in (work, *densities) for delta in each.atoms(sympy.DiracDelta)):
            raise InputError(
                "The kinetic energy jumps in time, which gives an impulse. To keep the velocities continuous instead, "
                "write the jump as a Piecewise."
            )
        return SymbolicEnergy(table, work, self.kinetic.label, Role.VARIATION)

    @cached_property
    def in_motion(self) -> list[SymbolicEnergy]:
        """Every part that gives forces."""
        return [each for each in (self.potential, self.inertia, self.dissipation, self.virtual_work) if each]

    @cached_property
    def at_rest(self) -> list[SymbolicEnergy]:
        """The parts that give forces while nothing moves."""
        has_inertia = (
            self.kinetic and self.names.t and (self.kinetic.has(Role.VALUE) or self.varies_in_time(self.kinetic))
        )
        others = (self.inertia if has_inertia else None, self.dissipation, self.virtual_work)
        return [self.potential, *(each for each in others if each and each.acts_at_rest)]

    @cached_property
    def is_conservative(self) -> bool:
        """Whether the forces at rest have a potential. Those of a kinetic energy without time do."""
        others = [each for each in self.at_rest[1:] if each.has(Role.VALUE)]
        return all(each is self.inertia and not self.varies_in_time(each) for each in others)

    @cached_property
    def has_real_modes(self) -> bool:
        """Whether the only forces are those of the potential and of a mass, so that free vibration has standing
        waves."""
        inertia = self.inertia
        return not (
            self.dissipation or self.virtual_work or (inertia and (inertia.has(Role.RATE) or inertia.has(Role.VALUE)))
        )

    def require_constant_coefficients(self, call: str) -> None:
        """Time may still stand in the loads of a linear model, since they do not change its free motion."""
        is_linear = all(part.is_quadratic for part in self.in_motion)
        for part in self.in_motion:
            if self.varies_in_time(part) and (not is_linear or part.has_time_in_coefficients):
                raise InputError(
                    f"{call} needs coefficients that are constant, and the {part.label} has {self.names.t} in them. "
                    f"Put a number in place of {self.names.t} there."
                )
        if self.names.time in self.held.geometry or (self.varies_in_time(self.held) and not is_linear):
            raise InputError(f"{call} needs held conditions that are constant, and these have {self.names.t} in them.")

    def varies_in_time(self, part: SymbolicEnergy | Held) -> bool:
        return self.names.time in part.parameters

    @property
    def parts(self) -> list[SymbolicEnergy]:
        """The energies and the virtual work, as they were written."""
        return [each for each in (self.potential, self.kinetic, self.dissipation, self.virtual_work) if each]

    @cached_property
    def parameters(self) -> set[str]:
        return self.held.parameters.union(*(part.parameters for part in self.parts)) - {self.names.time}


def read(expression: Expression, names: Names, label: str, test: Role) -> SymbolicEnergy:
    """One part of a model, whose forces are its derivatives by the variables in the role `test`."""
    reader = Reader(names, Role.RATE if test == Role.RATE else Role.VALUE)
    energy = SymbolicEnergy(reader.table, reader.read(expression), label, test)
    allowed = set(Role) if test == Role.VARIATION else {Role.VALUE, test}
    for variable in sorted(energy.variables):
        if variable.role not in allowed:
            homes = {Role.RATE: "kinetic, dissipation or virtual_work"}
            raise InputError(
                f"The {label} has {names.of(*variable)}, which belongs in {homes.get(variable.role, 'virtual_work')}."
            )
    if test == Role.RATE and energy.variables and not energy.has(Role.RATE):
        raise InputError(f"The {label} has no rate. With time, write one as {names.fields[0].diff(names.t)}.")
    plain = [each for each in names.numbers if each.is_Symbol and expression.has(each)]
    if test == Role.RATE and names.t and plain:
        raise InputError(
            f"The {label} has {plain[0]}, which has no rate, since it is not a function of time. Write it as "
            f"{plain[0]}({names.t}), and leave it out of the unknowns."
        )
    if reader.table.jumps and test != Role.VALUE:
        raise InputError(f"The {label} has a delta in a strain. Only the potential can make a field jump.")
    return energy


def _is_linear_in_variations(work: SymbolicEnergy) -> bool:
    table = work.table
    zeros = {symbol: sympy.S.Zero for symbol, variable in table.variables.items() if variable.role == Role.VARIATION}
    zeros |= {symbol: sympy.S.Zero for symbol, point in table.points.items() if point.variable.role == Role.VARIATION}
    zeros |= {symbol: sympy.S.Zero for symbol, each in table.integrals.items() if each.density.xreplace(zeros) == 0}
    zeros |= {
        symbol: sympy.S.Zero
        for symbol, each in table.kernels.items()
        if Role.VARIATION in (each.first.role, each.second.role)
    }
    return bool(work.degree_in(Role.VARIATION) <= 1 and work.whole.xreplace(zeros) == 0)
