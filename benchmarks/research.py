"""Users' energies, dynamics and the half-space, and other methods for the same problems."""

from functools import cache

import numpy as np
import sympy
from scipy.integrate import solve_bvp

import ritz
from benchmarks import elements
from benchmarks.problems import Contest, Method, at_its_default

HERTZ = np.linspace(1, 2000, 1000)
RAIL = {"length": 30, "EI": 6400, "k": 4e4, "mass": 0.3, "damping": 30}
PAVEMENT = {"length": 160, "EI": 6.998e9 * 2.248e-3, "k": 8e6, "mass": 711.9, "damping": 3e5}
"""The beam of Ding, Chen and Yang (2012)."""
STATIONS = np.linspace(0, 12, 25)

x, EI, c, k, G, P, L = sympy.symbols("x EI c k G P L")
w, v = sympy.Function("w"), sympy.Function("v")


def gap(found: np.ndarray, true: np.ndarray) -> float:
    return float(np.abs(found - true).max() / np.abs(true).max())


@cache
def _kerr() -> ritz.Functional:
    density = (EI * w(x).diff(x, 2) ** 2 + c * (w(x) - v(x)) ** 2 + k * v(x) ** 2 + G * v(x).diff(x) ** 2) / 2
    return ritz.Functional(
        sympy.Integral(density, (x, 0, 12)) - P * w(4), held=[w(0)], values={EI: 1, c: 1, k: 1, G: 1, P: 1}
    )


def kerr() -> np.ndarray:
    return _kerr().replace(values={EI: 5e4, c: 8e4, k: 2e4, G: 2e4, P: 600}).solve()(w(x), STATIONS)


def kerr_by_solve_bvp(tol: float) -> np.ndarray:
    """The stretches on either side of the load are solved side by side, each on 0 to 1."""
    rates = np.diag([1.0, 1, 1, 0, 1], 1)
    rates[3, [0, 4]] = -8e4 / 5e4, 8e4 / 5e4
    rates[5, [0, 4]] = -8e4 / 2e4, 10e4 / 2e4
    both = np.kron(np.diag([4.0, 8.0]), rates)

    def conditions(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.r_[start[[0, 2, 5]], start[6:] - end[:6] - 600 / 5e4 * np.eye(6)[3], end[[8, 9, 11]]]

    def jacobian(s: np.ndarray, _: np.ndarray) -> np.ndarray:
        return np.repeat(both[..., None], len(s), axis=2)

    curve = solve_bvp(
        lambda _, y: both @ y,
        conditions,
        np.linspace(0, 1, 30),
        np.zeros((12, 30)),
        fun_jac=jacobian,
        tol=tol,
        max_nodes=100_000,
    ).sol
    return np.where(STATIONS < 4, curve(STATIONS / 4)[0], curve((STATIONS - 4) / 8)[6])


@cache
def _wavy() -> ritz.Functional:
    return ritz.Functional(sympy.Integral(w(x).diff(x, 2) ** 2 / 2 + 2 * w(x) ** 2 - sympy.sin(x) * w(x), (x, 0, L)))


def wavy_load(waves: int) -> object:
    return _wavy().replace(values={L: 2 * np.pi * waves}).solve()


def rail() -> ritz.Beam:
    return ritz.Beam(**RAIL)


def _sleepers() -> ritz.Beam:
    pads = [ritz.Support(0.3 + 0.6 * i, 8e4, damping=12, loss_factor=0.1) for i in range(100)]
    return ritz.Beam(length=60, EI=6400, k=0, mass=0.06, supports=pads)


def receptance(beam: ritz.Beam, hertz: np.ndarray = HERTZ) -> np.ndarray:
    return ritz.harmonic(beam, ritz.PointLoad(1, beam.length / 2), hertz).deflection(beam.length / 2)


def _extrapolated_receptance() -> np.ndarray:
    """Cubic elements, extrapolated in the fourth power of their length."""
    coarse, fine = (elements.receptance(**RAIL, hertz=HERTZ, count=count) for count in (1200, 2400))
    return fine + (fine - coarse) / 15


def moving_load(times: int = 101, **options: object) -> np.ndarray:
    beam = ritz.Beam(**PAVEMENT, ends="hinged")
    return ritz.transient(beam, ritz.PointLoad(212.7e3, 0), np.linspace(0, 8, times), speed=20, **options).deflection(
        80
    )


def _by_newmark(setting: tuple[int, int]) -> np.ndarray:
    count, steps = setting
    return elements.newmark(**PAVEMENT, force=212.7e3, speed=20, end=8, count=count, steps=steps)[:: steps // 100]


def _footing() -> object:
    columns = [ritz.PointLoad(900, 2), ritz.PointLoad(1400, 9)]
    return ritz.half_space(ritz.Beam(length=12, EI=1e6, k=0, width=1.5), columns, E=3e4, poisson=0.3).moment(STATIONS)


JOBS = {
    "1,000 frequencies of a rail on 100 sleepers": lambda: receptance(_sleepers()),
    "a footing with two columns on the half-space": _footing,
}

TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)
"""The settings of ritz in a time history."""
_MESHES_AND_STEPS = (
    (400, 2000), (480, 4000), (640, 4000), (640, 8000), (800, 16000), (1000, 16000), (1280, 16000), (1280, 32000),
    (1600, 32000), (1600, 64000),
)  # fmt: skip

CONTESTS = {
    "a beam on Kerr's foundation, with other values": Contest(
        lambda: kerr_by_solve_bvp(1e-11),
        (1e-10,),
        at_its_default(kerr),
        Method("`solve_bvp`", kerr_by_solve_bvp, (1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 3e-10, 1e-10)),
    ),
    "1,000 frequencies of a uniform rail": Contest(
        _extrapolated_receptance,
        (1e-6,),
        at_its_default(lambda: receptance(rail())),
        Method(
            "the baseline, made complex",
            lambda count: elements.receptance(**RAIL, hertz=HERTZ, count=count),
            (200, 400, 800, 1200, 1400, 1600),
        ),
    ),
    "a load that crosses 160 m": Contest(
        lambda: moving_load(terms=600),
        (1e-5, 1e-6),
        Method("ritz", lambda tol: moving_load(tol=tol), TOLERANCES),
        Method("cubic elements and Newmark's method", _by_newmark, _MESHES_AND_STEPS),
    ),
}
