"""Load combinations, against the statics of a rigid footing."""

import numpy as np
import pytest
from problems import SEVEN_LOADS, close, gap, unit_beam, values

import ritz
from ritz import Couple, PointLoad

FOOTING = ritz.Beam(length=6, EI=1e15, k=1, width=2, tensionless=True)
CASES = {"dead": PointLoad(120, 3), "wind": [Couple(120, 3)]}
FACTORS = {"heavy": {"dead": 1.5}, "storm": {"dead": 1, "wind": 2}, "back": {"dead": 1, "wind": -0.5}}


@pytest.mark.parametrize(
    "load",
    [
        *SEVEN_LOADS,
        ritz.DistributedLoad(np.cos),
        ritz.GroundMovement(0.1, 0.3),
        ritz.GroundMovement([(0, 1), (0.5, 2), (1, 0)]),
    ],
)
def test_every_load_scales_and_negates(load):
    own = values(ritz.solve(unit_beam(3), load))
    for scaled, factor in ((1.2 * load, 1.2), (load * 2, 2), (-load, -1), (np.float64(3) * load, 3)):
        assert gap(ritz.solve(unit_beam(3), scaled), factor * own) < 1e-12


def test_each_combination_is_solved_for_itself():
    """At an eccentricity of 2 the footing bears on 3 of its length, with a peak of 2P / 3b."""
    found = ritz.combinations(FOOTING, CASES, FACTORS)
    assert found["storm"].lift_off == close((3,), 1e-9)
    value, x, name = found.extremes("pressure").max
    assert (value, x, name) == (close(40, 1e-9), 6, "storm")
    assert found.extremes("deflection").min[1:] == (0, "storm")
    assert vars(found.envelope("pressure", 1.5)) == pytest.approx({"max": 15, "min": 0})
    table = found.to_dict([0.6, 5.4])
    assert table["pressure_max"] == close([15, 32], 1e-9)
    assert (table["pressure_max_by"].tolist(), table["pressure_min_by"].tolist()) == (
        ["heavy", "storm"],
        ["storm", "back"],
    )
    assert "1 dead - 0.5 wind" in str(found)
    whole = found.to_dict()
    assert np.diff(whole["shear_min"][whole["x"] == 3]) < 0


def test_the_reactions_name_what_governs_them():
    span = ritz.combinations(ritz.Beam(length=6, EI=1, k=0, ends="hinged"), CASES, FACTORS)
    assert str(span).splitlines()[-2].split() == ["0", "90", "heavy", "20", "storm"]


def test_every_unstable_combination_is_named():
    with pytest.raises(ritz.UnstableError, match=r"2 of 5.*'gale'.*overturns.*'float'.*lifts off"):
        ritz.combinations(FOOTING, CASES, FACTORS | {"gale": {"dead": 1, "wind": 4}, "float": {"dead": -1}})


def test_bad_names():
    with pytest.raises(ritz.InputError, match=r"'storm'.*'wnd'. Did you mean 'wind'"):
        ritz.combinations(FOOTING, CASES, {"storm": {"wnd": 1}})
    with pytest.raises(ritz.InputError, match=r"case 'far'.*off the beam"):
        ritz.combinations(FOOTING, CASES | {"far": PointLoad(1, 9)}, FACTORS)
    with pytest.warns(UserWarning, match="No combination uses the case 'wind'"):
        ritz.combinations(FOOTING, CASES, {"heavy": {"dead": 1.5}})
