"""Formulas, against Hill's own and against a solve at other values of EI and k."""

import re

import numpy as np
import pytest
from problems import FIELDS, HILL, HILL_LOAD, SEVEN_LOADS, close, unit_beam

import ritz
from ritz import InputError

LOADS = [*SEVEN_LOADS, ritz.GroundMovement(ritz.PiecewiseLinear([0, 0.5, 1], [0, 0.01, 0.003]))]
BEAMS = [
    unit_beam(3, width=2),
    unit_beam(2, ("fixed", "free"), width=2, supports=ritz.Support(0.5, settlement=0.01), hinges=ritz.Hinge(0.8)),
]


def value(formula, EI, k):
    assert re.fullmatch(r"(EI|k|\d+\.?\d*(e[+-]\d+)?|[-+*/() ])+", formula.expression)
    assert "**" not in formula.expression
    return eval(formula.expression, {"EI": EI, "k": k})


def test_hills_one_term_formula():
    found = ritz.formula(HILL, HILL_LOAD, "deflection", 60, terms=1)
    assert value(found, HILL.EI, 4100) == found() == close(0.0777713398891, 1e-12)
    assert found(k=0) == close(20_000 * 60**2 * 40**2 / (300 * HILL.EI), 1e-12)
    plain = ritz.formula(HILL, HILL_LOAD, "deflection", 60, terms=1, split=False)
    assert plain(EI=[1e9, 2e9], k=50) == close(
        400 * np.sin(0.6 * np.pi) ** 2 / (np.array([10, 20]) * np.pi**4 + 50), 1e-12
    )
    assert re.fullmatch(r"\\frac\{[\d.]+\}\{EI \+ [\d.]+\\,k\}", plain.to_latex())
    assert found.error > 0.0777713398891 / 0.0764964168240 - 1 - 1e-3


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("field", [*FIELDS, "pressure"])
@pytest.mark.parametrize(("beam", "basis"), [(BEAMS[0], None), (BEAMS[1], ritz.Splines())])
def test_with_terms_it_is_that_series(beam, basis, field, split):
    options = {"terms": 5, "basis": basis, "split": split}
    found = ritz.formula(beam, LOADS, field, 0.3, **options)
    for EI, k in ((1, 300), (0.01, 2000), (50, 0.3)):
        assert value(found, EI, k) == close(
            getattr(ritz.solve(beam.replace(EI=EI, k=k), LOADS, **options), field)(0.3), 1e-8
        )


@pytest.mark.parametrize(
    ("beam", "loads", "field", "at", "tol", "most"),
    [
        (HILL, HILL_LOAD, "deflection", 60, 1e-3, 3),
        (HILL, HILL_LOAD, "moment", 60, 1e-6, 5),
        (BEAMS[0], LOADS, "moment", 0.3, 1e-3, 8),
        (BEAMS[1], LOADS, "soil_reaction", 0.9, 1e-4, 8),
        (ritz.Beam.infinite(EI=1, k=4), ritz.PointLoad(1, 0), "moment", 0, 1e-3, 5),
    ],
)
def test_without_terms_it_is_short_and_within_its_error(beam, loads, field, at, tol, most):
    found, errors = ritz.formula(beam, loads, field, at, tol=tol), []
    for ratio, stiffer in zip(np.geomspace(0.1, 10, 30), [1, 3, 0.2] * 10, strict=True):
        EI, k = beam.EI * stiffer, beam.k * stiffer * ratio
        true = ritz.exact(beam.replace(EI=EI, k=k), loads)
        errors.append(
            abs(value(found, EI, k) - getattr(true, field)(at)) / max(abs(each.value) for each in true.extremes(field))
        )
    assert found.error / 5 < max(errors) <= 1.02 * found.error
    assert found.error <= tol
    assert found.expression.count("/") <= most
    with pytest.warns(UserWarning, match="holds only"):
        found(k=11 * beam.k)


def test_within_widens_the_range():
    wide = ritz.formula(HILL, HILL_LOAD, "deflection", 60, within=1000)
    assert wide(k=4.1e6) == close(ritz.exact(HILL.replace(k=4.1e6), HILL_LOAD).deflection(60), 1e-3)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"axial": 5}, {}, "axial"),
        ({"k": lambda x: x}, {}, "varying k"),
        ({"supports": ritz.Support(5, 5)}, {}, "springs"),
        ({"k": 0}, {}, "k is 0"),
        ({}, {"split": False}, "need terms"),
        ({}, {"within": 0.5}, "within"),
        ({}, {"terms": 1, "tol": 1e-3}, "cannot be met"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises((InputError, ritz.ConvergenceError), match=message):
        ritz.formula(HILL.replace(**changes), HILL_LOAD, "moment", 60, **options)


@pytest.mark.parametrize("terms", [None, 12])
def test_the_error_holds_at_any_EI_where_forces_and_imposed_deformations_mix(terms):
    """Against the closed form. The forces govern a soft beam, and the imposed deformations a stiff one."""
    beam = ritz.Beam(
        length=8.84, EI=2.45e7, k=130, ends=("guided", "fixed"), hinges=ritz.Hinge(6.64), supports=ritz.Support(6.09)
    )
    ground = ritz.GroundMovement([(0, 0), (6.22, 0.00884), (8.84, -0.00265)])
    loads = [ritz.Offset(0.00884, 6.4), ground, ritz.UniformLoad(35.5, 6.31, 6.93)]
    formula, errors = ritz.formula(beam, loads, "moment", 6.4, terms=terms), []
    for EI in (1e-3, 1e3, 1e5, 1e7, 1e13):
        for ratio in formula.ratios:
            true = ritz.exact(beam.replace(EI=EI, k=EI * ratio), loads)
            peak = max(abs(extreme.value) for extreme in true.extremes("moment"))
            errors.append(abs(formula(EI=EI, k=EI * ratio) - true.moment(6.4)) / peak)
    assert formula.error / 10 < max(errors) <= formula.error
    if terms is None:
        assert formula(EI=1e5, k=0.0531143) == pytest.approx(37.159, abs=0.13)
