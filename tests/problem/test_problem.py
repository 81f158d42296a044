"""Building beams and loads, and refusing bad ones."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from problems import HILL, HILL_LOAD, SEVEN_LOADS

import ritz
from ritz import Beam, InputError, PiecewiseConstant, PiecewiseLinear, PointLoad, Support


class Quantity(float):
    units = "kN"


class QuantityArray(np.ndarray):
    unit = "m"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"EI": -3}, "EI.*-3"),
        ({"EI": math.nan}, "EI.*nan"),
        ({"EI": math.inf}, "EI.*inf"),
        ({"EI": "5"}, "EI.*'5'"),
        ({"EI": True}, "EI.*True"),
        ({"EI": Quantity(2)}, "units attached"),
        ({"EI": 10**400}, "too large"),
        ({"length": 1e-200}, "Change the units"),
        ({"length": 0}, "length.*0"),
        ({"length": math.inf}, "length.*inf"),
        ({"k": -1}, "k.*-1"),
        ({"k": None}, "k .0 for no soil"),
        ({"k": None, "modulus": 5}, "width.*force/length³"),
        ({"modulus": 5, "width": 1}, "soil once"),
        ({"E": 2, "I": 3}, "either EI, or both"),
        ({"ends": "hingd"}, "Did you mean 'hinged'"),
        ({"ends": ("free",)}, "pair"),
        ({"mass": 0}, "mass"),
        ({"shear_layer": -1}, "shear_layer"),
        ({"tensionless": "no"}, "True or False"),
        ({"tensionless": True, "shear_layer": 1}, "tensionless.*shear_layer"),
        ({"supports": [Support(11)]}, "11.0 is off the beam"),
        ({"supports": [3]}, "Support objects"),
        ({"supports": [Support(3), Support(3, 5)]}, "Two supports"),
        ({"ends": "hinged", "supports": Support(0, 5, settlement=1)}, "cannot settle"),
        ({"k": PiecewiseLinear([0, 9], [1, 2])}, "Extend the table"),
        ({"k": PiecewiseLinear([0, 10], [1, -2])}, "-2 at x = 10"),
        ({"k": lambda x: 5 - x}, "k must be zero or positive"),
        ({"EI": PiecewiseLinear([0, 10], [1, 0])}, "EI must be positive"),
        ({"EI": lambda x: math.sqrt(x - 5)}, "EI failed at x"),
        ({"EI": lambda x: (x - 3) ** 2}, "EI must be positive"),
        ({"EI": lambda x: "stiff"}, "real number"),
    ],
)
def test_a_bad_beam_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Beam(**{"length": 10, "EI": 1, "k": 1} | changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PointLoad(math.nan, 1), "PointLoad value"),
        (lambda: ritz.UniformLoad(1, 5, 2), "start before it ends"),
        (lambda: ritz.LinearLoad(3), "pair"),
        (lambda: ritz.Thermal(1, 1, 0, 0), "depth"),
        (lambda: ritz.DistributedLoad([[0, 1], [2, 3]]), "two points or two columns"),
        (lambda: PiecewiseConstant([1, 2], [1, 2]), "one value more"),
        (lambda: PiecewiseLinear([0, 2, 1], [1, 2, 3]), "must increase"),
        (lambda: Support(1, 0, settlement=1), "no stiffness"),
        (lambda: Beam.infinite(EI=1, k=0), "needs soil"),
        (lambda: Beam.infinite(EI=1, k=1, tensionless=True), "tensionless"),
        (lambda: HILL.replace(K=2), "Did you mean 'k'"),
        (lambda: ritz.solve(HILL, PointLoad(1, 100.001)), "100.001"),
        (lambda: ritz.solve(HILL, ritz.UniformLoad(1, start=100)), "no length"),
        (lambda: ritz.solve(HILL, [5]), "ritz loads"),
        (lambda: ritz.solve("beam", []), "ritz.Beam"),
        (lambda: ritz.solve(HILL, terms=0), "terms.*0"),
        (lambda: ritz.solve(HILL, terms=2.5), "terms.*2.5"),
        (lambda: ritz.solve(HILL, tol=0), "tol"),
        (lambda: ritz.solve(HILL, digits=30), "needs terms"),
        (lambda: ritz.solve(HILL, terms=3, basis=ritz.Sine), "instance"),
        (lambda: ritz.solve(Beam.infinite(EI=1, k=1), terms=3), "finite beam"),
        (lambda: ritz.solve(Beam.infinite(EI=1, k=1), ritz.LinearLoad((0, 1))), "finite start and end"),
        (lambda: ritz.solve(HILL, terms=10**6 + 1), "1,000,000"),
        (lambda: ritz.solve(HILL.replace(axial=1), terms=5001), "5,000"),
        (lambda: ritz.solve(HILL.replace(length=1e7)), "λL.*100,000"),
        (lambda: ritz.solve(HILL.replace(length=1e12, axial=-1)), "pieces"),
        (lambda: ritz.solve(HILL, [HILL_LOAD] * 100_001), "100,000"),
        (lambda: ritz.solve(HILL).pressure(1), "width"),
        (lambda: ritz.solve(HILL).moment(1, side="up"), "side"),
        (lambda: ritz.solve(HILL).extremes("momment"), "Did you mean 'moment'"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    "x",
    [-1, 100 + 1e-9, math.nan, "3", None, 1j, [1, "2"], [1, True], [[1], [2, 3]], Quantity(1), [Quantity(1)],
     np.ones(2).view(QuantityArray), np.ma.array([1, 2], mask=[0, 1]), np.array(["1"])],
)  # fmt: skip
def test_a_bad_station_is_never_converted(x):
    with pytest.raises(InputError):
        ritz.solve(HILL, HILL_LOAD).deflection(x)


def test_ordinary_number_types_agree():
    beam = Beam(
        length=np.int32(100), EI=Fraction(1266 * 10**6), k=np.float32(4100), ends=["Pinned", "SIMPLY supported"]
    )
    solution = ritz.solve(beam, (load for load in [PointLoad(np.int64(20_000), np.array(60.0))]))
    expected = ritz.solve(HILL, [HILL_LOAD]).deflection(60.0)
    assert solution.deflection(60) == solution.deflection([60])[0] == solution.deflection(range(60, 61))[0] == expected
    assert solution.deflection(np.full((2, 0, 3), 60)).shape == (2, 0, 3)


def test_replace_keeps_the_stiffnesses_apart():
    beam = Beam(length=5, E=2, I=3, modulus=7, width=2)
    assert (beam.EI, beam.k) == (6, 14)
    assert (beam.replace(E=4).EI, beam.replace(width=3).k) == (12, 21)
    assert (beam.replace(EI=1).E, beam.replace(k=1).modulus, beam.replace(k=1).width) == (None, None, 2)
    assert Beam.semi_infinite(EI=1, k=2, end="Clamped").replace(k=3) == Beam.semi_infinite(EI=1, k=3, end="fixed")
    assert PiecewiseLinear([0, 5], [2, 4]) == beam.replace(I=PiecewiseLinear([0, 5], [1, 2])).EI


@pytest.mark.parametrize(
    "item",
    [
        HILL,
        HILL.replace(k=PiecewiseConstant([3], [0, 1]), supports=Support(2, 5)),
        Beam.infinite(EI=1, k=2),
        *SEVEN_LOADS,
    ],
)
def test_problems_are_immutable_picklable_and_readable(item):
    assert pickle.loads(pickle.dumps(item)) == item == eval(repr(item), vars(ritz).copy())
    assert hash(item) == hash(pickle.loads(pickle.dumps(item)))
    with pytest.raises(AttributeError):
        setattr(item, next(iter(vars(item))), 1)
