"""One result as an expression in EI and k."""

import html
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ritz._properties import PROFILES
from ritz.bases import Basis
from ritz.beam import Beam, require_width
from ritz.energy import Strain
from ritz.errors import ConvergenceError, InputError
from ritz.inputs import checks, limits
from ritz.inputs.units import Measure
from ritz.numerics import roots
from ritz.numerics.polynomial import Piecewise, merge
from ritz.numerics.precision import FLOAT_DIGITS
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output import latex
from ritz.output.tables import Columns, FilePath, Printable, rough, saved
from ritz.problem.capabilities import require_finite, require_supported
from ritz.problem.loading import Loading, Loads
from ritz.problem.scales import FLOOR, SHEAR, STACKED, M, Y
from ritz.problem.sections import Forcing
from ritz.problem.similarity import imposes, is_imposed, without_settlements
from ritz.problem.stations import station
from ritz.results.fields import select
from ritz.results.functions import Quantity
from ritz.results.outcome import QUANTITIES, Outcome
from ritz.series import diagonal_form
from ritz.series.family import Family
from ritz.solver import converged
from ritz.studies.formulas import fractions
from ritz.studies.formulas.fractions import Term

_SYMBOLS = {
    "deflection": "y",
    "slope": "y'",
    "rotation": r"\theta",
    "moment": "M",
    "shear": "V",
    "soil_reaction": "p",
    "pressure": r"\sigma",
}
_FRACTIONS_ON_A_LINE = 2
_LONG_FRACTIONS_ON_A_LINE = 1
_TOLERANCE = 1e-3
"""The default tolerance, since three digits are what a hand calculation keeps."""
_MOST_FRACTIONS = 16
"""A longer sum is no formula."""
_SOLVED = 1e-9
"""The tolerance of the solutions that it is fitted to."""
_WIDEST = 1e6
"""The largest factor on k/EI."""
_MIXES = np.r_[1e-12, np.logspace(-4, 4, 321), 1e12]
"""Ratios of the imposed deformations' effect to the forces'. EI alone changes that ratio, so every one is possible."""
_ROUNDING = 1e-9
"""A ratio this share outside the range is on its edge."""
_NARROWEST = 1.001
"""The fit needs some range, however small."""
_BETWEEN_SAMPLES = 1.01
"""The error may peak this much higher between the ratios at which it is measured."""
_ROUND_OFF = 1e-13
"""The round-off in the reference."""
_WITHIN_TOLERANCE = 0.97
"""A formula is fitted to this share of the tolerance, which leaves room for the margin on the error."""
_BALANCED_SOIL = 500
"""k L⁴ / EI, at which the bending and the foundation matrices are of one size."""
_NEGLIGIBLE = 1e-14
"""A fraction below this share of the largest is round-off."""


@dataclass(frozen=True, eq=False, repr=False)
class Formula(Printable):
    """A field at one station as a function of EI and k."""

    beam: Beam
    """The beam as it was given."""
    field: str
    """The field's name."""
    at: float
    """The station."""
    error: float
    """The largest difference from the true value, over the field's peak, while k/EI is within `ratios`."""
    ratios: tuple[float, float]
    """The least and the greatest k/EI for which `error` holds."""
    terms: int | None
    """The length of the series that it equals, or None if it is a fitted sum."""
    _sum: Sequence[Term]
    basis: Basis | None = None
    """With `terms`, the basis of the series."""

    @property
    def expression(self) -> str:
        """Text with numbers, EI, k, brackets and + - * / only, for Python, sympy or a spreadsheet."""
        return fractions.as_text(self._sum)

    @overload
    def __call__(self, *, EI: float | str | None = None, k: float | str | None = None) -> float: ...
    @overload
    def __call__(self, *, EI: ArrayLike | None = None, k: ArrayLike | None = None) -> Array: ...
    def __call__(self, *, EI: ArrayLike | None = None, k: ArrayLike | None = None) -> Any:
        """Its value, for numbers or for arrays, which are broadcast.

        Args:
            EI: The bending stiffness, by default the beam's own.
            k: The soil's stiffness, by default the beam's own.
        """
        stiffness = self._given("EI", EI)
        soil = self._given("k", k)
        if (
            (stiffness <= 0).any()
            or (soil < 0).any()
            or (not soil.all() and any(term.k_power < 0 for term in self._sum))
        ):
            raise InputError("A formula needs a positive EI, and a positive k unless the beam stands without soil.")
        ratios = soil / stiffness
        low, high = self.ratios
        if self.terms is None and ((ratios < low * (1 - _ROUNDING)) | (ratios > high * (1 + _ROUNDING))).any():
            warnings.warn(f"This formula holds only for k/EI from {low:.4g} to {high:.4g}. Widen within.", stacklevel=2)
        values = fractions.evaluate(self._sum, stiffness, soil)
        return values if values.ndim else float(values)

    def to_sympy(self) -> Any:
        """The expression in the SymPy symbols EI and k, which have no assumptions."""
        import sympy

        EI, k = sympy.symbols("EI k")
        terms = [
            sympy.Float(value, 17) * EI**m * k**n / (1 if b is None else EI + sympy.Float(b, 17) * k)
            for value, b, m, n in self._sum
        ]
        return sympy.Add(*terms)

    def to_latex(
        self,
        path: FilePath | None = None,
        *,
        digits: int | None = None,
        columns: Sequence[str] | None = None,
        caption: str | None = None,
        label: str | None = None,
        equation: bool = False,
    ) -> str:
        """The expression, for use in mathematics mode.

        Args:
            path: A file to write it to as well, whole or not at all.
            digits: Rounds its numbers to so many figures, which may add to its error.
            columns: Refused, since a formula is not a table.
            caption: Refused, since a formula is not a table.
            label: A LaTeX label, which makes it a whole equation.
            equation: Whether to give a whole numbered equation, broken into lines that fit the page.
        """
        if columns is not None or caption is not None:
            raise InputError("A formula is no table, so it takes neither columns nor a caption.")
        terms = self._rounded(digits)
        if not (checks.flag(equation, "equation") or label is not None):
            return saved(fractions.as_latex(terms), path, "LaTeX")
        body = self._equation(
            terms, _LONG_FRACTIONS_ON_A_LINE if digits is None or digits > 6 else _FRACTIONS_ON_A_LINE
        )
        return saved(f"\\begin{{equation}}\n{latex.labelled(label)}{body}\n\\end{{equation}}\n", path, "LaTeX")

    def _rounded(self, digits: int | None) -> Sequence[Term]:
        return self._sum if digits is None else [term.rounded(checks.whole(digits, "digits", 17)) for term in self._sum]

    def _equation(self, terms: Sequence[Term], on_a_line: int) -> str:
        lines = [
            fractions.as_latex(terms[first : first + on_a_line]) for first in range(0, max(len(terms), 1), on_a_line)
        ]
        later = [line if line.startswith("-") else f"+ {line}" for line in lines[1:]]
        rows = [
            f"{_SYMBOLS[self.field]}({self.at:g}) = & \\displaystyle {lines[0]}",
            *(f"& \\displaystyle {{}} {line}" for line in later),
        ]
        return "\\begin{array}{rl}\n" + " \\\\[2ex]\n".join(rows) + "\n\\end{array}"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self._equation(self._sum, _FRACTIONS_ON_A_LINE)}$"

    def _repr_html_(self) -> str:
        return f"<div><p>{html.escape(self._repr_latex_())}</p><p>{html.escape(str(self._report()[1]))}</p></div>"

    def _given(self, name: str, value: Any) -> Array:
        value = getattr(self.beam, name) if value is None else value
        units = self.beam.prepared.units
        return checks.array(units.convert(value, PROFILES[name][0], name) if units else value, name)

    def _report(self) -> list[str | Columns]:
        series = ""
        if self.terms:
            name = type(self.basis).__name__
            series = f"It is the {name} series of {self.terms} term{'s' * (self.terms > 1)}, for any EI and k. "
        return [
            f"{self.field}({self.at:g}) = {self.expression}",
            f"{series}Its error is {rough(self.error)} of the field's peak for k/EI from {self.ratios[0]:.4g} to "
            f"{self.ratios[1]:.4g}{f', in {self.beam.units}' * bool(self.beam.units)}.",
        ]


@dataclass(frozen=True, eq=False)
class _Reference:
    """The converged field at a range of k/EI, under the forces and under the imposed deformations apart.

    These two scale differently with EI, so errors are measured from where the one governs to where the other does.
    """

    ratios: Array
    powers: list[tuple[int, int]]
    """For each of the two, the powers of EI and k that multiply its simple fractions."""
    parts: Array
    """Shape (2, ratios): those fractions' sums at EI = 1."""
    part_sizes: Array
    EI: Array
    """Shape (mixes, ratios): where errors are measured."""
    sizes: Array
    """The field's peak for each mix and ratio."""

    def errors(self, terms: Sequence[Term], parts: Sequence[int] = (0, 1)) -> float:
        EI = self.EI
        k = self.EI * self.ratios
        true = sum(self.parts[i] * EI ** (self.powers[i][0] - 1) * k ** self.powers[i][1] for i in parts)
        return float((np.abs(fractions.evaluate(terms, EI, k) - true) / self.sizes).max())


def formula(
    beam: Beam,
    loads: Loads,
    field: Quantity,
    at: Measure,
    *,
    terms: int | None = None,
    basis: Basis | None = None,
    split: bool = True,
    tol: float | None = None,
    within: float = 10,
) -> Formula:
    """A field at one station as a sum of simple fractions c / (EI + b k).

    With `terms` it equals that series for every EI and k. Without, it is the shortest sum found that is within `tol`.

    Args:
        beam: The beam.
        loads: One load or several.
        field: The name of a field, such as "moment" or "pressure".
        at: The station.
        terms: The length of the series.
        basis: The functions of the series, by default the trigonometric ones that fit the ends.
        split: Whether to use Hill's split. False gives the plain Ritz sum.
        tol: The error that is allowed, as a share of the field's peak. The default is 1e-3. With `terms` it is checked
            only if it is given.
        within: The error holds while k/EI is within this factor of the beam's own.

    >>> beam = ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged")
    >>> one_term = ritz.formula(beam, ritz.PointLoad(20_000, at=60), "deflection", at=60, terms=1)
    >>> round(one_term(EI=3e6 * 422, k=4100), 13)
    0.0777713398891
    """
    require_supported("formula", beam)
    loading = Loading(beam, loads)
    name = checks.choice(field, "field", QUANTITIES)
    at = station(beam, at, loads=loading.breaks)
    split = checks.flag(split, "split")
    tol = None if tol is None else checks.positive(tol, "tol")
    within = checks.positive(within, "within")
    if not 1 <= within <= _WIDEST:
        raise InputError(f"within is a factor on k/EI, from 1 to {_WIDEST:g}, not {within:g}.")
    if terms is None and (basis is not None or not split):
        raise InputError("basis and split need terms: without them the formula is fitted to the converged solution.")
    if terms is None and not beam.k:
        raise InputError("formula fits a range of k/EI about the beam's own, and k is 0. Give a typical k, or terms.")
    if name == "pressure":
        require_width(beam)
    fitted_sum = None
    if terms is not None:
        fitted_sum, basis = _of_series(
            loading, name, at, checks.whole(terms, "terms", limits.FORMULA_TERMS), basis, split
        )
    reference = _reference(loading, name, at, max(within, _NARROWEST), coarse=fitted_sum is not None)
    fitted_sum = _shortest(reference, tol or _TOLERANCE) if fitted_sum is None else fitted_sum
    error = _BETWEEN_SAMPLES * reference.errors(fitted_sum) + _ROUND_OFF
    if tol and terms and error > tol:
        raise ConvergenceError(f"tol = {tol:g} cannot be met: this series is off by {error:.1e}. Use more terms.")
    return Formula(
        beam, name, at, error, (beam.k / beam.EI / within, beam.k / beam.EI * within), terms, fitted_sum, basis
    )


def _powers(name: str, imposed: bool) -> tuple[int, int]:
    return imposed + (name in ("moment", "shear")), int(name not in STACKED)


def _reference(loading: Loading, name: str, at: float, within: float, coarse: bool) -> _Reference:
    beam = loading.beam
    count = (9 if coarse else 49) + 2 * round((4 if coarse else 16) * math.log10(within))
    ratios = beam.k / beam.EI * within ** np.sin(np.linspace(-np.pi / 2, np.pi / 2, count if beam.k else 1))
    cases = [(without_settlements(beam), [load for load in loading.loads if not is_imposed(load)])]
    if imposes(beam, loading.loads):
        cases.append((beam, [load for load in loading.loads if is_imposed(load)]))
    powers = [_powers(name, imposed) for imposed in (False, True)]
    parts = np.zeros((2, len(ratios)))
    part_sizes = np.ones((2, len(ratios)))
    stiffer = []
    sizes = []
    with Progress("Solving for the formula", len(ratios)) as progress:
        for j, k in enumerate((ratios * beam.EI).tolist()):
            outcomes = [converged(Loading(each.replace(k=k), part), _SOLVED).outcome for each, part in cases]
            curves = [outcome.curve(name) for outcome in outcomes]
            floors = [_floor(outcome, name) for outcome in outcomes]
            for i, outcome in enumerate(outcomes):
                unit = beam.EI ** (powers[i][0] - 1) * k ** powers[i][1] or 1.0
                parts[i, j] = float(outcome.values(name, np.array([at]), False)[0]) / unit
                part_sizes[i, j] = (max(roots.near_peak(curves[i]), floors[i]) or unit) / unit
            factors, peaks = _mixed_peaks(curves, floors)
            stiffer.append(factors)
            sizes.append(peaks * factors ** (sum(powers[0]) - 1))
            progress.advance()
    return _Reference(ratios, powers, parts, part_sizes, beam.EI * np.transpose(stiffer), np.transpose(sizes))


def _mixed_peaks(curves: list[Piecewise], floors: list[float]) -> tuple[Array, Array]:
    """Factors t on EI and k together, and for each the peak of (the forces' curve) + t × (the imposed one)."""
    edges = merge(curve.edges for curve in curves)
    samples = np.array([curve.on(edges).at_nodes().ravel() for curve in curves])
    if len(curves) == 1:
        return np.ones(1), np.array([max(np.abs(samples).max(), FLOOR * floors[0]) or 1.0])
    of_forces, of_imposed = samples
    sizes = np.maximum(np.abs(samples).max(axis=1), FLOOR * np.array(floors))
    balanced = sizes[0] / sizes[1] if sizes.all() else 1.0
    # Where the two nearly cancel, the peak has a narrow trough that the even steps would miss.
    cancelling = abs(of_forces @ of_imposed) / (of_imposed @ of_imposed or 1.0) or balanced
    factors = np.r_[balanced * _MIXES, cancelling * (1 + np.linspace(-0.05, 0.05, 101))]
    peaks = np.abs(of_forces + factors[:, None] * of_imposed).max(axis=1)
    peaks = np.maximum(peaks, FLOOR * np.maximum(floors[0], factors * floors[1]))
    return factors, np.where(peaks > 0, peaks, 1.0)


def _floor(outcome: Outcome, name: str) -> float:
    if not outcome.loading.loads and not imposes(outcome.beam, ()):
        return 0.0
    return float(outcome.scales[outcome.order(name)]) if name in STACKED else FLOOR * outcome.curve(name).bound()


def _shortest(reference: _Reference, tol: float) -> list[Term]:
    """Lengthen the worse of the two sums until both together will do, and then drop the digits that are not needed."""
    searches = [
        fractions.fits(reference.ratios, *each) for each in zip(reference.parts, reference.part_sizes, strict=True)
    ]
    sums = [next(search) for search in searches]
    best = math.inf
    for _ in range(_MOST_FRACTIONS + 1):
        whole = fractions.collected([term for each in sums for term in each])
        for digits in range(3, FLOAT_DIGITS + 1):
            rounded = [term.rounded(digits) for term in whole]
            if (error := reference.errors(rounded)) <= min(
                _WITHIN_TOLERANCE * tol, max(2 * reference.errors(whole), tol / 10)
            ):
                return rounded
            best = min(best, error)
        worse = int(np.argmax([reference.errors(each, [i]) for i, each in enumerate(sums)]))
        sums[worse] = [term.times(1, *reference.powers[worse]) for term in next(searches[worse])]
    raise ConvergenceError(
        f"tol = {tol:g} cannot be met by {_MOST_FRACTIONS} fractions, which reach {best:.1e}. Give terms, a larger "
        "tol or a smaller within."
    )


def _of_series(
    loading: Loading, name: str, at: float, terms: int, basis: Basis | None, split: bool
) -> tuple[list[Term], Basis]:
    """Each kind of load is solved as a force on a reference beam, and then multiplied by what it grows with."""
    require_finite(loading.beam, "A formula with terms")
    EI = loading.beam.EI
    k = _BALANCED_SOIL * loading.beam.EI / loading.beam.length**4
    family = Family(Loading(loading.beam.replace(k=k), loading.loads), basis)
    problem = family.dense(terms)
    order = STACKED.index(name) if name in STACKED else Y
    x = np.array([at])
    sections = problem.bare.sections
    bends = int(order in (M, SHEAR))
    forces = Forcing.of(problem.loading, sections, ground=False)
    thermal: dict[Strain, Array] = {
        strain: values for strain, values in forces.spread.items() if strain == Strain.CURVATURE
    }
    kinds = [(Forcing(forces.steps * [0, 0, 1, 1], {s: v for s, v in forces.spread.items() if s not in thermal}), 0, 0)]
    summands = []
    if thermal:
        kinds.append((Forcing.distributed(sections.edges, thermal), 1, 0))
        summands.append(Term(loading.curvature * (order == M and not split), EI_power=1))
    if loading.ground or problem.imposed:
        moved = loading.movement(sections.edges.tolist())
        if problem.imposed:
            moved -= select(problem.imposed, Y)
            summands.append(Term(select(problem.imposed, order)(x)[0] / EI**bends, EI_power=bends))
        kinds.append((Forcing.distributed(sections.edges, {Strain.DEFLECTION: k * moved.at_nodes()}), 0, 1))
    spectrum = diagonal_form.diagonalise(problem)
    for forcing, EI_power, k_power in kinds:
        parts = diagonal_form.fractions(problem, spectrum, forcing, order, at, split)
        # What is zero but for round-off is left out, such as a mode that the load does no work on.
        size = max((abs(value) / (a + b) for value, a, b in parts), default=0.0)
        kept = [
            Term.fraction(value, a / EI, b / k)
            for value, a, b in parts
            if abs(value) > _NEGLIGIBLE * size * min(b or a, a or b)
        ]
        summands += [term.times(EI ** -(EI_power + bends) * k**-k_power, EI_power + bends, k_power) for term in kept]
    if name in STACKED:
        return fractions.collected(summands), family.basis
    outcome = converged(problem.loading).outcome
    width = float(outcome.property_at("width", x, False)[0]) if name == "pressure" else 1.0
    summands.append(Term(-float(outcome.ground_at(x, False)[0])))
    return fractions.collected([term.times(1 / width, 0, 1) for term in summands]), family.basis
