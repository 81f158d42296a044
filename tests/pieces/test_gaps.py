"""Supports that only push, against statics and against a trial of every set of closed gaps on the linear beam."""

import itertools
import math

import numpy as np
import pytest
from problems import close, gap

import ritz
from ritz import Beam, PointLoad, Support, UniformLoad, UnstableError
from ritz.soil import ApiClay, MatlockClay, Plastic


@pytest.mark.parametrize("stiffness", [math.inf, 1e12, 400])
@pytest.mark.parametrize("force", [-5, 2, 9])
def test_a_cantilever_over_a_prop(stiffness, force):
    """The tip has the stiffness 3 EI / L³ = 300, and reaches the prop under a force of 3."""
    prop = Support(2, stiffness, settlement=0.004, gap=0.006)
    solution = ritz.solve(Beam(length=2, EI=800, k=0, ends=("fixed", "free"), supports=prop), PointLoad(force, 2))
    reaction = max(force - 3, 0) / (1 + 300 / stiffness)
    assert solution.reactions[1].force == close(reaction, 1e-12)
    assert solution.deflection(2) == close((force - reaction) / 300, 1e-12)
    assert solution.energy.supports == pytest.approx(reaction**2 / stiffness / 2, rel=1e-4, abs=0)
    assert ("stands clear" in str(solution)) == (not reaction)


def by_trial(beam, loads):
    """The one linear solution in which no closed support pulls and no open one is overrun."""
    for closed in itertools.product([True, False], repeat=len(beam.supports)):
        kept = list(itertools.compress(beam.supports, closed))
        try:
            solution = ritz.solve(
                beam.replace(supports=[Support(s.at, s.stiffness, settlement=s.gap) for s in kept]), loads
            )
        except UnstableError:
            continue
        forces = {reaction.at: reaction.force for reaction in solution.reactions}
        if all(forces[s.at] >= 0 if s in kept else solution.deflection(s.at) <= s.gap for s in beam.supports):
            return solution
    return None


@pytest.mark.parametrize("seed", range(24))
def test_against_every_set_of_closed_gaps(seed):
    rng = np.random.default_rng(seed)
    others = [
        {"k": 0},
        {"k": 300},
        {"k": 300, "shear_layer": 900, "soil_continues": True},
        {"k": 200, "axial": 500, "GA": 1e5},
    ]
    places = [0, *np.sort(rng.uniform(1, 19, 3)), 20]
    supports = [Support(at, rng.choice([math.inf, 3e3]), gap=rng.choice([0, 0.004])) for at in places]
    beam = Beam(length=20, EI=1e5, supports=supports, **others[seed % 4])
    loads = [
        PointLoad(90, rng.uniform(0, 20)),
        ritz.Couple(rng.normal() * 90, 7),
        ritz.Thermal(1e-5, rng.normal() * 20, 0, 1),
    ]
    solution, x = ritz.solve(beam, loads), np.linspace(0, 20, 9)
    assert gap(solution, by_trial(beam, loads), x) < 1e-11
    assert gap(ritz.solve(solution.linearised("secant"), loads), solution, x) < 1e-11


@pytest.mark.parametrize("soil", [Plastic(9e3, 80), ApiClay(30, 0.01, 7, cyclic=True), MatlockClay(30, 0.01, 7)])
@pytest.mark.parametrize("axial", [0, 900])
def test_a_pile_that_meets_a_stop(soil, axial):
    """Once the stop bears, the pile is one whose head has been pushed that far, and the path must not end there."""
    pile = Beam(length=12, EI=5e5, width=0.8, soil=soil, axial=axial)
    pushed = ritz.solve(pile.replace(supports=Support(0, settlement=0.02)))
    stopped = ritz.solve(pile.replace(supports=Support(0, gap=0.02)), PointLoad(2000, 0))
    assert gap(stopped, pushed, np.linspace(0, 12, 7)) < 1e-6
    assert stopped.reactions[0].force == close(2000 + pushed.reactions[0].force, 1e-7)


def test_a_one_way_support_adds_to_the_capacity_one_way():
    """Pushed onto the support at its toe, the beam turns about it. Else it turns about L / √2, which lifts the toe."""
    beam = Beam(length=10, EI=1e6, soil=Plastic(1e4, 100), supports=Support(10, gap=0.01))
    found = [ritz.pushover(beam, PointLoad(sign, 0), [1]).capacity for sign in (-1, 1)]
    assert found == close([500, 1000 * (2**0.5 - 1)], 1e-9)


def test_a_long_weightless_rail_rests_on_the_two_sleepers_beside_its_wheel():
    rail = Beam(length=120, EI=6400, k=0, supports=[Support(0.6 * i, gap=0) for i in range(201)])
    forces = [each.force for each in ritz.solve(rail, PointLoad(90, 60.2)).reactions]
    assert forces[100:102] == close([60, 30], 1e-10)
    assert np.count_nonzero(forces) == 2


def test_gaps_that_would_open_and_close_in_a_circle():
    places = {0.185: 0.0035, 0.445: 0.00124, 1.306: 0, 3.308: 0.002, 7.709: 0, 24.76: 0}
    beam = Beam(length=24.76, EI=9e5, k=0, supports=[Support(at, gap=width) for at, width in places.items()])
    loads = [PointLoad(192.7, 0), ritz.Couple(43.5, 5.2), ritz.Thermal(1e-5, -23.65, 0, 0.8)]
    assert gap(ritz.solve(beam, loads), by_trial(beam, loads), np.linspace(0, 24, 9)) < 1e-11


def test_a_beam_that_its_gaps_cannot_hold():
    span = Beam(length=6, EI=1e4, k=0, supports=[Support(1, gap=0), Support(4, gap=0.01)])
    for load in (UniformLoad(-1), PointLoad(5, 5)):
        with pytest.raises(UnstableError, match="lifts off or overturns"):
            ritz.solve(span, load)
    # The open prop does not brace the strut, whose Euler load is 2742.
    with pytest.raises(UnstableError, match="buckles"):
        ritz.solve(span.replace(ends="hinged", supports=Support(3, gap=0), axial=4000), UniformLoad(-1))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"gap": -1}, "gap"),
        ({"gap": 0, "stiffness": 0}, "no stiffness"),
        ({"gap": 0, "rotational_stiffness": 1}, "only pushes"),
    ],
)
def test_a_gap_without_meaning(keywords, words):
    with pytest.raises(ritz.InputError, match=words):
        Support(1, **keywords)
    with pytest.raises(ritz.InputError, match="end itself is held"):
        Beam(length=1, EI=1, k=1, ends="hinged", supports=Support(1, gap=0))


def test_a_path_with_gaps_closes_in_on_its_limit_point():
    """Supports that stay clear change nothing, so the capacity is that of the pile on the one that bears."""
    pile = Beam(length=22, EI=1e5, width=0.9, axial=410, soil=ritz.soil.ApiSand(33, 9, 2e4))
    found, true = (
        ritz.pushover(pile.replace(supports=supports), PointLoad(1, 0), [0])
        for supports in ([Support(2.9, gap=0), Support(10.2, gap=50)], Support(2.9))
    )
    assert (found.capacity, found.failure) == (close(true.capacity, 1e-6), "limit point")
