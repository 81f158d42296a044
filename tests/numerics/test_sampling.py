"""Functions of x: their jumps are found, their misfit reaches `error`, and they are sampled once."""

import math
import tracemalloc

import numpy as np
import pytest
from problems import close, gap

import ritz
from ritz import Beam, DistributedLoad, PiecewiseConstant, PiecewiseLinear, PointLoad, UniformLoad

X = np.linspace(0, 10, 21)


@pytest.mark.parametrize(("start", "end"), [(4, 5), (2.5, 5), (5, 7.5), (1.25, 3), (0.1, 9.9), (6.25, 8.75)])
def test_steps_at_round_numbers_equal_their_tables(start, end):
    for name, inside, outside in (("k", 0, 4), ("EI", 8, 1)):
        beam = Beam(length=10, EI=1, k=4)
        found, expected = (
            ritz.solve(beam.replace(**{name: each}), [UniformLoad(1), PointLoad(1, 3.3)])
            for each in (
                lambda x, a=inside, b=outside: a if start < x < end else b,
                PiecewiseConstant([start, end], [outside, inside, outside]),
            )
        )
        assert gap(found, expected, X) < 1e-12
        assert np.array(found.extremes("soil_reaction"))[:, 0] == pytest.approx(
            np.array(expected.extremes("soil_reaction"))[:, 0], abs=1e-12
        )


def test_the_soil_reaction_beside_a_void():
    """From shooting on the same steps."""
    high, low = ritz.solve(Beam(length=10, EI=1, k=lambda x: 0 if 4 < x < 5 else 4), UniformLoad(1)).extremes(
        "soil_reaction"
    )
    assert (high.value, low.value) == pytest.approx((1.72241, 0), abs=5e-6)


CANTILEVER = Beam(length=1, EI=1, k=0, ends=("fixed", "free"))


@pytest.mark.parametrize(
    ("problem", "field", "x", "expected"),
    [
        (lambda: (CANTILEVER, DistributedLoad(lambda x: x**-0.7)), "shear", 0, 1 / 0.3),
        (lambda: (CANTILEVER, DistributedLoad(lambda x: x**-0.2)), "shear", 0, 1 / 0.8),
        (lambda: (CANTILEVER.replace(EI=lambda x: 1e-12 + (1 - x)), ritz.Couple(1, 1)), "slope", 1, math.log1p(1e12)),
        (
            lambda: (Beam.infinite(EI=1, k=4), DistributedLoad(lambda x: np.sin(np.pi * (x - 1e7)), 1e7, 1e7 + 1)),
            "deflection",
            1e7 + 0.5,
            ritz.exact(Beam.infinite(EI=1, k=4), DistributedLoad(lambda x: np.sin(np.pi * x), 0, 1)).deflection(0.5),
        ),
    ],
)
def test_the_misfit_of_a_function_reaches_the_error(problem, field, x, expected):
    solution = ritz.solve(*problem(), tol=0.1)
    assert abs(getattr(solution, field)(x) / expected - 1) <= solution.error[field]


def test_a_polyfit_and_a_long_interpolation():
    x = np.linspace(0, 10, 1001)
    fitted = np.polyfit(x, 4 + np.sin(x), 7)
    tame = np.polynomial.Polynomial(fitted[::-1]).convert(domain=[0, 10], kind=np.polynomial.Chebyshev)
    first, second = (ritz.solve(Beam(length=10, EI=1, k=k), PointLoad(1, 3)) for k in (np.poly1d(fitted), tame))
    assert gap(first, second, X) < 1e-10
    tracemalloc.start()
    found = ritz.solve(Beam(length=10, EI=1, k=lambda at: np.interp(at, x, 4 + np.sin(x))), PointLoad(1, 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    assert (
        gap(found, ritz.solve(Beam(length=10, EI=1, k=PiecewiseLinear(x, 4 + np.sin(x))), PointLoad(1, 3)), X) < 1e-11
    )


def test_a_beam_samples_its_function_once():
    level = [4.0]
    beam = Beam(length=10, EI=1, k=lambda x: level[0])
    level[0] = 100.0
    assert ritz.solve(beam.replace(EI=2), UniformLoad(1)).deflection(3) == close(0.25, 1e-13)
    assert ritz.sweep(beam, UniformLoad(1), k_factor=[1, 2]).deflection(3) == close([0.25, 0.125], 1e-9)
    assert ritz.fit(beam, UniformLoad(1), [3], [0.125]).values["k"] == close(2, 1e-9)


def test_tables_may_jump_and_run_past_the_beam():
    """Both values are from shooting."""
    beam = Beam(length=10, EI=1e5, k=PiecewiseLinear([0, 4, 4, 10], [0, 4e4, 1e4, 2e4]))
    assert ritz.solve(beam, PointLoad(100, 0)).deflection(0) == close(0.00990157376728, 1e-11)
    deep = beam.replace(k=PiecewiseConstant([4, 15], [1e4, 2e4, 5e4]))
    assert ritz.solve(deep, PointLoad(100, 0)).deflection(0) == close(0.00790695858147, 1e-11)
    stepped = DistributedLoad([(1, 0), (4, 3), (4, -1), (6, -1)])
    assert (
        gap(ritz.solve(beam, stepped), ritz.solve(beam, [ritz.LinearLoad((0, 3), 1, 4), UniformLoad(-1, 4, 6)]), X)
        < 1e-13
    )
