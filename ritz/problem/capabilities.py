"""What each call cannot do, stated once. The refusals, the manual's table and the test of every pair all read this."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ritz import profiles
from ritz.beam import Beam, profile, require_beam
from ritz.energy import BEYOND_WINKLER, POTENTIAL
from ritz.errors import InputError
from ritz.loads import AxialLoad, GroundMovement, Kink, Load, Offset, Shaped, Thermal
from ritz.numerics import roots
from ritz.soil.tables import Curve, Plastic

_STIFFNESSES = [effect.coefficient for effect in POTENTIAL]
_IN_THE_ENERGY = (*_STIFFNESSES, "mass", "rotary_inertia")
_BEYOND_CLASSICAL = ("supports", "hinges", *BEYOND_WINKLER, "tensionless", "soil", "bending")
LINEARISE = 'Solve it under its loads, and use solution.linearised("secant") or linearised("tangent").'


@dataclass(frozen=True)
class Feature:
    """Something that a problem may have. `find` gives the words for each instance of it, and none if there is none."""

    label: str
    find: Callable[[Beam, Iterable[Load]], list[str]]
    remedy: str = ""


def _keyword(name: str, words: str = "", remedy: str = "") -> Feature:
    return Feature(f"`{name}`", lambda beam, _: [words or name] * bool(getattr(beam, name)), remedy)


def _where(label: str, words: str, test: Callable[[Beam], bool], remedy: str = "") -> Feature:
    return Feature(label, lambda beam, _: [words] * test(beam), remedy)


def _load(kind: type[Load]) -> Feature:
    name = kind.__name__
    return Feature(f"`{name}`", lambda _, loads: [name] * any(isinstance(load, kind) for load in loads))


def _smooth_profiles(beam: Beam, _: Iterable[Load]) -> list[str]:
    samples = {name: beam.prepared.samples[name] for name in _STIFFNESSES if name in beam.prepared.samples}
    return [
        f"{'a function for' if sampled.misfit else 'a tapering'} {name}"
        for name, sampled in samples.items()
        if sampled.misfit or len(sampled.curve.coefficients) > 1
    ]


def _functions(beam: Beam, loads: Iterable[Load]) -> list[str]:
    names = [name for name, sampled in beam.prepared.samples.items() if sampled.misfit and name in _IN_THE_ENERGY]
    names += [type(load).__name__ for load in loads if isinstance(load, Shaped) and profiles.is_function(load.function)]
    return [f"a Python function for {name}" for name in names]


def _varying(beam: Beam, _: Iterable[Load]) -> list[str]:
    return [f"a varying {name}" for name in ("EI", "k") if name in beam.prepared.samples]


def _has_spring(beam: Beam) -> bool:
    restraints = beam.prepared.restraints
    return any(0 < spring < math.inf for held in restraints for spring in (held.stiffness, held.rotational_stiffness))


def _is_compressed(beam: Beam) -> bool:
    """Beyond what a shear layer takes up."""
    if not callable(beam.axial) and not callable(beam.shear_layer):
        return bool(beam.axial > beam.shear_layer)
    return roots.least(profile(beam, "shear_layer") - profile(beam, "axial")) < 0


SMOOTH_PROFILE = Feature("a stiffness that tapers or is a function", _smooth_profiles)
VARYING = Feature("an `EI` or a `k` that varies", _varying)
FUNCTIONS = Feature(
    "a property or a load that is a Python function", _functions, "Give it as a table, or write it in SymPy."
)
SOIL_FORMULAS = Feature(
    "a layer other than `Plastic` or `Curve`",
    lambda beam, _: sorted({type(layer).__name__ for layer in beam.soil if type(layer) not in (Plastic, Curve)}),
    "Give it as a Curve, or write its force in SymPy.",
)
SUPPORTS = _keyword("supports")
SPRINGS = _where("supports with springs", "supports with springs", _has_spring)
HINGES = _keyword("hinges")
FLEXIBLE_HINGES = _where(
    "hinges with springs",
    "hinges with springs",
    lambda beam: any(hinge.rotational_stiffness for hinge in beam.prepared.hinges),
)
FURTHER_STIFFNESSES = tuple(map(_keyword, BEYOND_WINKLER))
_SHEARING, _AXIAL = (FURTHER_STIFFNESSES[BEYOND_WINKLER.index(name)] for name in ("GA", "axial"))
COMPRESSION = _where("compression", "compression from its axial force", _is_compressed)
TENSIONLESS = _keyword("tensionless", "tensionless soil", LINEARISE)
YIELDING = _keyword("soil", "soil that yields", LINEARISE)
CRACKING = _keyword("bending", "a MomentCurvature", LINEARISE)
GAPS = _where("a support's `gap`", "a support's gap", lambda beam: bool(beam.prepared.gaps), LINEARISE)
GROUND_MOVEMENT = _load(GroundMovement)
UNBOUNDED = _where(
    "an infinite or semi-infinite beam",
    "an infinite or semi-infinite beam",
    lambda beam: beam.length == math.inf,
    "It needs a finite beam, so give a length.",
)

BOUNDED = _where(
    "a beam with an end",
    "a beam with an end",
    lambda beam: beam.ends[0] is not None,
    "Use Beam.infinite, or transient.",
)
LOSS_FACTOR = _where(
    "`loss_factor`",
    "loss_factor",
    lambda beam: any(part.loss_factor for part in (beam, *beam.supports)),  # type: ignore[attr-defined]
    "It has no meaning in time. Give a damping of loss_factor × stiffness / ω, at the frequency that matters.",
)
SETTLEMENT = _where(
    "a support's `settlement`",
    "a support's settlement",
    lambda beam: any(support.settlement for support in beam.supports),
    "Solve for it statically, and add that solution.",
)
VARYING_WIDTH = _where("a `width` that varies", "a width that varies", lambda beam: callable(beam.width))
AXIAL_LOAD = replace(_load(AxialLoad), remedy="Give the force as the beam's axial.")
KINK = _load(Kink)
OFFSET = _load(Offset)

NONLINEAR_BEAM = (CRACKING, GAPS)
NONLINEAR = (TENSIONLESS, YIELDING, *NONLINEAR_BEAM)
SCALED_APART = (SPRINGS, FLEXIBLE_HINGES, *FURTHER_STIFFNESSES)
"""What resists the beam beside EI and k, so that it does not depend on their ratio alone."""
NOT_CLASSICAL = (VARYING, SUPPORTS, HINGES, *FURTHER_STIFFNESSES, *NONLINEAR)
"""What sets a beam apart from a uniform one on Winkler's springs."""


class Limit(NamedTuple):
    """The features that a call refuses. `reason` is said in place of the features' own remedies."""

    features: tuple[Feature, ...]
    reason: str = ""


_LINEAR = Limit(NONLINEAR)
_FINITE = Limit((UNBOUNDED,))
_ONE_SERIES = Limit((*NONLINEAR_BEAM, UNBOUNDED))
_LINEAR_AND_FINITE = Limit((*NONLINEAR, UNBOUNDED))

REFUSED = {
    "exact": Limit((SMOOTH_PROFILE, *NONLINEAR), "That has no closed form here. Use solve, which takes it."),
    "terms": _ONE_SERIES,
    "digits": Limit((*NOT_CLASSICAL, GROUND_MOVEMENT, UNBOUNDED), "It needs a uniform beam on springs. Try exact."),
    "study": _ONE_SERIES,
    "compare_bases": _ONE_SERIES,
    "compare": Limit(NONLINEAR_BEAM),
    "galerkin": _LINEAR_AND_FINITE,
    "bounds": Limit((COMPRESSION, *NONLINEAR, UNBOUNDED), "Their proof does not hold there."),
    "formula": Limit((VARYING, *SCALED_APART, *NONLINEAR), "That does not reduce to the two numbers EI and k."),
    "buckling": _LINEAR_AND_FINITE,
    "modes": _LINEAR_AND_FINITE,
    "influence": _LINEAR,
    "envelope": _LINEAR,
    "stiffness": _LINEAR,
    "sensitivity": Limit((YIELDING, *NONLINEAR_BEAM)),
    "sweep": Limit((YIELDING, *NONLINEAR_BEAM)),
    "fit": Limit((YIELDING, *NONLINEAR_BEAM)),
    "vlasov": Limit((TENSIONLESS,), "Its shear layer would have to part from the beam."),
    "Functional.of": Limit((KINK, OFFSET, AXIAL_LOAD, FUNCTIONS, SOIL_FORMULAS, *NONLINEAR_BEAM, UNBOUNDED)),
    "half_space": Limit(
        (VARYING_WIDTH, HINGES, _SHEARING, _AXIAL, TENSIONLESS, *NONLINEAR_BEAM, KINK, OFFSET),
        "It takes a continuous beam of one width that only bends, and that keeps contact.",
    ),
    "harmonic": _LINEAR,
    "travelling": Limit((*NONLINEAR, BOUNDED, LOSS_FACTOR, KINK, OFFSET, GROUND_MOVEMENT, _load(Thermal))),
    "transient": Limit((*NONLINEAR, UNBOUNDED, LOSS_FACTOR, SETTLEMENT, KINK, OFFSET)),
}
"""By the name of the call. `terms` and `digits` stand for `solve` with those arguments."""


def present(features: Iterable[Feature], beam: Beam, loads: Iterable[Load] = ()) -> list[str]:
    """The features that a problem has, in words."""
    return [words for feature in features for words in feature.find(beam, loads)]


def supports(call: str, beam: Beam, loads: Iterable[Load] = ()) -> bool:
    return not present(REFUSED[call].features, beam, loads)


def require_supported(call: str, beam: Beam, loads: Iterable[Load] = ()) -> None:
    require_beam(beam)
    require_none_of(REFUSED[call], call, beam, loads)


def require_none_of(limit: Limit, purpose: str, beam: Beam, loads: Iterable[Load] = ()) -> None:
    refused = [feature for feature in limit.features if feature.find(beam, loads)]
    if refused:
        reason = limit.reason or " ".join(dict.fromkeys(feature.remedy for feature in refused if feature.remedy))
        raise InputError(
            f"{purpose} cannot be combined with {', '.join(present(refused, beam, loads))}. {reason}".strip()
        )


def require_classical(beam: Beam, purpose: str) -> None:
    require_none_of(Limit(NOT_CLASSICAL, "It is for a uniform beam on springs. Use solve or exact."), purpose, beam)


def require_finite(beam: Beam, purpose: str) -> None:
    require_beam(beam)
    require_none_of(_FINITE, purpose, beam)


def is_classical(beam: Beam) -> bool:
    """Whether it has none of `NOT_CLASSICAL`. Every solve asks, so this does without the words."""
    own = vars(beam)
    samples = beam.prepared.samples
    return not ("EI" in samples or "k" in samples or [name for name in _BEYOND_CLASSICAL if own[name]])


def as_markdown() -> str:
    """The manual's table, with a row for each set of features that the same calls refuse."""
    refusing: dict[Feature, list[str]] = {}
    for call, limit in REFUSED.items():
        for feature in limit.features:
            refusing.setdefault(feature, []).append(f"`{call}`")
    rows: dict[str, list[str]] = {}
    for feature, calls in refusing.items():
        rows.setdefault(", ".join(calls), []).append(feature.label)
    lines = [f"| {'; '.join(labels)} | {calls} |" for calls, labels in rows.items()]
    return "\n".join(["| feature | refused by |", "| --- | --- |", *lines])
