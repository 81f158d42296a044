"""The usual choices of k, measured against the half-space on one beam."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from ritz.beam import Beam, profile
from ritz.continuum.kernel import Soil
from ritz.continuum.solution import checked_soil, half_space, vesic
from ritz.dynamics.frequency_response import Harmonic, harmonic
from ritz.errors import RitzError
from ritz.inputs.units import FORCE, Measure, Units, labelled
from ritz.loads import UniformLoad
from ritz.numerics import roots
from ritz.numerics.polynomial import merge, nodes
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular
from ritz.problem.loading import Loads
from ritz.problem.scales import FIELDS, M
from ritz.solution import Solution
from ritz.solver import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES = 3
"""The search for the best k goes this far each way from Vesic's."""
_STEPS_PER_DECADE = 4
_INDIFFERENT = 1e-6
"""If no k changes the error in the moment by this share of its peak, there is no best one."""
_LAYERS = 10.0 ** np.arange(-3, 2.1, 0.5)
"""The shear layers that the search starts from, in k × width²."""
_STATIONS = 1001
"""Evenly spaced stations, at which moments are compared besides those that crowd toward the loads."""
_TOLERANCE = 1e-7
"""The tolerance of a solve on springs. It is below the half-space's, and leaves room for the extremes of the search."""
_RIGID = 1e9
"""An EI of this many times E length⁴ does not bend."""


class Foundation(NamedTuple):
    """One kind of springs, measured against the half-space."""

    k: float | None
    """The stiffness of the springs, or None where this kind has none to give."""
    shear_layer: float
    """The stiffness of the shear layer, or 0."""
    solution: Solution | None
    """The solution on these springs, or None if there is no k."""
    errors: dict[str, float]
    """For each field, the largest difference from the half-space over the half-space's peak. NaN if there is no k."""


_NONE = Foundation(None, 0.0, None, dict.fromkeys(FIELDS, math.nan))


@dataclass(frozen=True, eq=False, repr=False)
class FoundationComparison(Tabular, Mapping[str, Foundation]):
    """A mapping from the name of each kind of springs to its `Foundation`."""

    half_space: Solution
    """The solution that they are measured against."""
    _models: Mapping[str, Foundation]
    notes: Sequence[str]
    """Remarks, such as why an entry has no k."""

    def __getitem__(self, name: str) -> Foundation:
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def to_dict(self) -> dict[str, Any]:
        """A row for each model."""
        return {
            "model": list(self),
            "k": [math.nan if each.k is None else each.k for each in self.values()],
            "shear_layer": [each.shear_layer for each in self.values()],
            **{f"{field}_error": [each.errors[field] for each in self.values()] for field in FIELDS},
        }

    def plot(self, ax: Any = None, *, title: str | None = None) -> "Sequence[Axes]":
        """Draw each model's moment, deflection and pressure over the half-space's.

        Args:
            ax: The three matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
        """
        from ritz.output import canvas

        axes = canvas.axes_for(ax, "three")
        canvas.set_title(axes[0], title)
        outcome = self.half_space.outcome
        for each, field in zip(axes, ("moment", "deflection", "pressure"), strict=True):
            panel = canvas.Panel(each)
            panel.dress(field, self._units())
            panel.frame(outcome.shown_curve("moment"), outcome.beam.length)
            each.margins(y=0.06)
            line = panel.line(*canvas.trace(outcome.shown_curve(field)), color="0.7", linewidth=4.5)
            canvas.name_line(line, "half-space")
            for index, (name, model) in enumerate(self.items()):
                # A k at the very edge of the search would dwarf every other deflection.
                if model.solution and (field != "deflection" or model.errors[field] < _WORST_DRAWN):
                    canvas.name_line(
                        panel.line(
                            *canvas.trace(model.solution.outcome.curve(field)),
                            **{"linewidth": 1.2} | canvas.style(index),
                        ),
                        name,
                    )
        canvas.legend(axes[0], **canvas.BESIDE)
        axes[-1].set_xlabel(labelled("x", self._units()))
        return list(axes)

    def _units(self) -> Units | None:
        return self.half_space.beam.prepared.units

    def _report(self) -> list[str | Columns]:
        units = self._units()
        models = list(self.values())
        table = {
            "model": list(self),
            labelled("k", units): ["none" if each.k is None else f"{each.k:.5g}" for each in models],
            labelled("shear layer", units, FORCE): [
                f"{each.shear_layer:.5g}" if each.shear_layer else "-" for each in models
            ],
            **{field: [f"{each.errors[field]:.1%}" if each.solution else "-" for each in models] for field in FIELDS},
        }
        soil = self.half_space.outcome.described_soil
        assert soil
        return [f"The largest error of each model over the peak on {soil.name}", table, *self.notes, *soil.remarks]


_WORST_DRAWN = 5.0
"""A deflection with a larger error is left off the plot."""


class _SpringTrials:
    """A half-space's beam and loads, solved on any k and shear layer."""

    def __init__(self, true: Solution) -> None:
        self.true = true
        curve = true.outcome.shown_curve("moment")
        self.x = merge(
            [nodes(curve.edges).ravel(), curve.edges, np.linspace(curve.edges[0], curve.edges[-1], _STATIONS)]
        )
        self.jumps = np.array(list(true.outcome.loading.jumps))
        self.moments = self._moments(true)

    def _moments(self, solution: Solution | Harmonic[Any]) -> Array:
        return np.append(solution.moment(self.x), solution.moment(self.jumps, "left")).real

    def _beam(self, k: float, shear_layer: float) -> Beam:
        beam = self.true.beam
        continues = bool(shear_layer) and beam.ends[0] is not None
        return beam.replace(k=k, shear_layer=shear_layer, soil_continues=continues)

    def _quickly(self, k: float, shear_layer: float) -> Solution | Harmonic[Any]:
        """`solve` often needs mpmath for a beam without an end. At rest, `harmonic` is the same thing in floats."""
        beam = self._beam(k, shear_layer)
        loads = self.true.outcome.loading.loads
        if beam.length == math.inf:
            return harmonic(beam.replace(mass=1.0, damping=0.0, loss_factor=0.0), loads, 0.0, tol=_TOLERANCE)
        return solve(beam, loads, tol=_TOLERANCE)

    def misfit(self, log_k: float, log_layer: float = -math.inf) -> float:
        """The largest error in the moment, over the half-space's peak."""
        try:
            solution = self._quickly(math.exp(log_k), math.exp(log_layer))
        except RitzError:  # Such as a k too large for this length.
            return math.inf
        return float(np.abs(self._moments(solution) - self.moments).max() / self.true.outcome.scales[M])

    def model(self, k: float, shear_layer: float = 0.0) -> Foundation:
        solution = solve(self._beam(k, shear_layer), self.true.outcome.loading.loads, tol=_TOLERANCE)
        errors = {}
        for field, scale in zip(FIELDS, self.true.outcome.scales, strict=True):
            true = self.true.outcome.shown_curve(field)
            peak = max(scale, roots.peak(true))
            own = solution.outcome.curve(field)
            edges = merge([true.edges, own.edges[(own.edges > true.edges[0]) & (own.edges < true.edges[-1])]])
            errors[field] = float(roots.peak(true.on(edges) - own.on(merge([edges, own.edges])).on(edges)) / peak)
        return Foundation(k, shear_layer, solution, errors)


def _best(springs: _SpringTrials, guess: float) -> tuple[Foundation, list[str]]:
    logs = math.log(guess) + math.log(10) * np.linspace(-_DECADES, _DECADES, 2 * _DECADES * _STEPS_PER_DECADE + 1)
    misfits = np.array([springs.misfit(each) for each in logs])
    if np.ptp(misfits[np.isfinite(misfits)]) < _INDIFFERENT:
        return _NONE, ["There is no best k: on springs the moment is the same whatever k is, so none comes closer."]
    best = int(misfits.argmin())
    if best in (0, len(logs) - 1):
        way = "softer" if best == 0 else "stiffer"
        note = f"No one k is best: the moment gets ever closer with {way} springs. Its row is where the search stops."
        return springs.model(math.exp(logs[best])), [note]
    refined = minimize_scalar(
        springs.misfit, bounds=logs[[best - 1, best + 1]], method="bounded", options={"xatol": 1e-7}
    )
    return springs.model(math.exp(refined.x if refined.fun < misfits[best] else logs[best])), []


def _pasternak(springs: _SpringTrials, guesses: list[float], width: float) -> tuple[Foundation, list[str]]:
    starts = [(math.log(k), math.log(k * width**2 * share)) for k in guesses for share in (1e-12, *_LAYERS)]
    misfits = np.array([springs.misfit(*start) for start in starts])
    if np.ptp(misfits[np.isfinite(misfits)]) < _INDIFFERENT:
        return _NONE, ["No k and shear layer are best either: they do not change the moment."]
    reach = (_DECADES + 1) * math.log(10)
    bounds = [(starts[0][0] - reach, starts[0][0] + reach), (starts[0][1] - reach, starts[len(_LAYERS)][1] + reach)]
    best = np.array(starts[int(misfits.argmin())])
    for size in (1.0, 0.1):  # A simplex can stall on a crease of the largest error, and a fresh one goes on.
        options = {"initial_simplex": best + size * np.eye(3, 2, -1), "xatol": 1e-3, "fatol": 1e-6, "maxfev": 150}
        best = minimize(
            lambda logs: springs.misfit(*np.clip(logs, *np.transpose(bounds))),
            best,
            method="Nelder-Mead",
            options=options,
        ).x
    return springs.model(*np.exp(np.clip(best, *np.transpose(bounds))).tolist()), []


def _rigid(soil: Soil, length: float) -> float:
    """The load per length over the settlement of a rigid footing."""
    footing = Beam(length=length, EI=_RIGID * soil.E * length**3 * max(length, soil.width), k=0, width=soil.width)
    return 1 / half_space(footing, UniformLoad(1), E=soil.E, poisson=soil.poisson).deflection(length / 2)


def _purpose(models: Mapping[str, Foundation]) -> list[str]:
    """A note on what "best" is best for, since the k that suits the moment may be far off in the settlement."""
    errors = {name: model.errors["deflection"] for name, model in models.items() if model.solution}
    if "best" not in errors:
        return []
    closest = min(errors, key=errors.__getitem__)
    return [
        f'"best" and "pasternak" are fitted to the bending moment alone. In the settlement "best" is off by '
        f'{errors["best"]:.0%}, and "{closest}" comes closest, at {errors[closest]:.0%}.'
    ]


def compare_foundations(beam: Beam, loads: Loads = (), *, E: Measure, poisson: float) -> FoundationComparison:
    """Solve the beam on five kinds of springs, and measure each against the `half_space`.

    They are "vesic", "biot", "rigid" (the k that settles a rigid footing of this plan truly), "best" (the k with the
    least error in the moment) and "pasternak" (the same with a shear layer that goes on past the ends).

    Args:
        beam: The beam, which needs one `width`.
        loads: One load or several.
        E: The soil's Young's modulus.
        poisson: Its Poisson's ratio.

    >>> footing = ritz.Beam(length=12, EI=1e6, k=0, width=1.5)
    >>> models = ritz.compare_foundations(footing, ritz.PointLoad(900, at=5), E=3e4, poisson=0.3)
    >>> round(models["vesic"].k), models["best"].errors["moment"] < models["vesic"].errors["moment"]
    (18314, True)
    """
    soil = checked_soil(beam, E, poisson)
    true = half_space(beam, loads, E=soil.E, poisson=soil.poisson)
    springs = _SpringTrials(true)
    notes = []
    EI = beam.EI
    if callable(EI):
        EI = float(profile(beam, "EI").areas().sum() / beam.length)
        notes.append(f"Vesic's and Biot's formulas take one EI, and were given its mean along the beam, {EI:.6g}.")
    # As later authors quote Biot (1937).
    biot = 0.95 * soil.modulus * (soil.modulus * soil.width**4 / EI) ** 0.108
    with Progress("Comparing foundations", 3) as progress:
        models = {"vesic": springs.model(vesic(soil, EI)), "biot": springs.model(biot), "rigid": _NONE}
        if beam.length < math.inf:
            models["rigid"] = springs.model(_rigid(soil, beam.length))
        else:
            notes.append("A beam without an end has no rigid footing to compare with.")
        progress.advance()
        models["best"], remarks = _best(springs, vesic(soil, EI))
        progress.advance()
        guesses = [vesic(soil, EI), models["best"].k or vesic(soil, EI) / 3]
        models["pasternak"], more = _pasternak(springs, guesses, soil.width)
    return FoundationComparison(true, models, [*_purpose(models), *notes, *remarks, *more])
