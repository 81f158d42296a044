"""Each shortcut gives what the plain path gives."""

import numpy as np
import pytest
from problems import SEVEN_LOADS, X, close, gap, random_real, unit_beam

import ritz
from ritz import PiecewiseConstant, PointLoad, Support, UniformLoad
from ritz.numerics import polynomial, roots
from ritz.pieces.legendre import JoinedPieces
from ritz.pieces.nonlinear.newton import Newton
from ritz.problem.loading import Loading
from ritz.problem.sections import Sections, mesh
from ritz.problem.structure import Structure

STEPPED = unit_beam(3, supports=Support(0.6, 90, 2, 0.01)).replace(
    EI=PiecewiseConstant([0.3], [1, 4]), k=PiecewiseConstant([0.2, 0.5], [90, 0, 700])
)


@pytest.mark.parametrize("beam", [STEPPED, STEPPED.replace(hinges=ritz.Hinge(0.8, 3))])
def test_the_panels_agree_with_the_declared_energy(beam, monkeypatch):
    loads = [*SEVEN_LOADS, ritz.GroundMovement(0.01, 0.1, 0.7)]
    quick = ritz.solve(beam, loads)
    monkeypatch.setattr("ritz.pieces.panels.apply_to", lambda beam: False)
    plain = ritz.solve(beam, loads)
    assert ("panels" in quick.method, "Legendre" in plain.method) == (True, True)
    assert gap(quick, plain) < 1e-12


@pytest.mark.parametrize(
    "beam", [unit_beam(1), unit_beam(6), STEPPED.replace(supports=(), k=PiecewiseConstant([0.6], [90, 700]))]
)
def test_lift_off_on_panels_agrees_with_newtons_method(beam, monkeypatch):
    problem = beam.replace(tensionless=True), [PointLoad(9, 0.85), UniformLoad(0.4)]
    quick = ritz.solve(*problem)
    monkeypatch.setattr("ritz.pieces.default.contact_by_panels", lambda *given: None)
    plain = ritz.solve(*problem)
    assert ("panels" in quick.method, "Legendre" in plain.method, len(plain.lift_off) > 0) == (True, True, True)
    assert gap(quick, plain) < 1e-12
    assert quick.lift_off == close(plain.lift_off, 1e-11)
    assert quick.soil_reaction(X) == pytest.approx(plain.soil_reaction(X), abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_summing_the_changes_in_curvature_agrees_with_whole_sweeps(seed):
    structure = Structure.of(Loading(random_real(seed)[0].replace(GA=None), ()))
    pieces = JoinedPieces(Sections.of(structure, mesh(structure)))
    swept = pieces.equations.rates(np.eye(4)[..., None, None], {}, pieces.unit_rates.shape[1:], shortcut=False)
    assert pieces.unit_rates == pytest.approx(swept, abs=1e-14 * np.abs(swept).max())


@pytest.mark.parametrize("soil", [ritz.soil.ApiSand(35, 10, 21000), ritz.soil.ApiClay(90, 0.01, 7, start=1)])
def test_a_better_first_guess_saves_steps_and_changes_nothing(soil, monkeypatch):
    pile, steps, step = ritz.Beam(length=20, EI=2e6, width=1, soil=soil), [], Newton._step
    monkeypatch.setattr(Newton, "_step", lambda *given: steps.append(1) or step(*given))
    quick, taken = ritz.solve(pile, PointLoad(1000, 0)), len(steps)
    monkeypatch.setattr("ritz.pieces.nonlinear.first_guess.improved", lambda problem, first: first)
    assert gap(quick, ritz.solve(pile, PointLoad(1000, 0)), 20 * X) < 1e-12
    assert taken < len(steps) - taken


def test_screening_pieces_loses_no_maximum(monkeypatch):
    series = np.random.default_rng(0).normal(size=(50, 30, 16)) * 0.7 ** np.arange(16)
    curves = polynomial.Piecewise.from_legendre(np.arange(31.0), series)
    screened = [roots.maximum(curves, absolute=absolute)[0] for absolute in (False, True)]
    monkeypatch.setattr("ritz.numerics.roots._MANY", np.inf)
    assert screened == [close(roots.maximum(curves, absolute=absolute)[0], 1e-13) for absolute in (False, True)]


def test_the_split_on_panels_is_the_bare_beam_under_each_load():
    """y_R is the deflection of the bare beam under the soil's reaction."""
    solution = ritz.solve(unit_beam(3, ("fixed", "hinged")), SEVEN_LOADS[:4])
    bare = unit_beam(0, ("fixed", "hinged"))
    assert solution.y_P(X) == pytest.approx(ritz.exact(bare, SEVEN_LOADS[:4]).deflection(X), abs=1e-14)
    assert solution.y_R(X) == pytest.approx(
        ritz.solve(bare, ritz.DistributedLoad(solution.soil_reaction)).deflection(X), abs=1e-13
    )
