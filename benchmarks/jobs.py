"""Everyday jobs, each from building the model to its results, beside the baseline of cubic elements."""

from collections.abc import Callable

import numpy as np

import ritz
from benchmarks import elements
from benchmarks.problems import A, Contest, Method, at_its_default

Job = Callable[[], object]
PILE_EI = 1912134.66375


def fields(beam: ritz.Beam, loads: list, stations: int = 201, **options: object) -> tuple[np.ndarray, np.ndarray]:
    solution, x = ritz.solve(beam, loads, **options), np.linspace(0, beam.length, stations)
    return solution.deflection(x), solution.moment(x)


def baseline() -> object:
    """The unit u: a static beam with 200 elements."""
    return elements.static(A.length, A.EI, lambda x: np.full(len(x), A.k), A.force, A.at)


def _problem_A(**more: object) -> tuple[ritz.Beam, list]:
    return ritz.Beam(length=A.length, EI=A.EI, k=A.k, **more), [
        ritz.PointLoad(A.force, A.at),
        ritz.UniformLoad(100, 10, 45),
    ]


def _with(further: Callable[[ritz.Solution], object]) -> object:
    solution, x = ritz.solve(*_problem_A()), np.linspace(0, A.length, 201)
    return solution.deflection(x), solution.moment(x), further(solution)


def _layered_pile() -> object:
    k = ritz.PiecewiseConstant([2, 5, 9, 14], [2e3, 8e3, 5e3, 2e4, 6e4])
    return fields(ritz.Beam(length=20, EI=1.9e5, k=k), [ritz.PointLoad(100, 0)])


def _footing_problem() -> tuple[ritz.Beam, list]:
    beam = ritz.Beam(length=8, E=30e6, I=1.8 * 0.7**3 / 12, modulus=40e3, width=1.8, tensionless=True)
    columns = [ritz.PointLoad(150, 1.5), ritz.PointLoad(1200, 6.5), ritz.Couple(1100, 6.5)]
    return beam, [ritz.UniformLoad(25 * 1.8 * 0.7), *columns]


def pile_in(soil: ritz.soil.Layer, force: float) -> tuple[np.ndarray, np.ndarray]:
    return fields(ritz.Beam(length=20, EI=PILE_EI, width=1, soil=soil), [ritz.PointLoad(force, 0)])


def clay_pile(kind: type, **options: bool) -> ritz.Beam:
    return ritz.Beam(length=18, EI=1.5e6, width=0.9, soil=kind(40, 0.01, 8, **options))


def train(axles: int) -> list[ritz.PointLoad]:
    """Wagons 15 m long, on two bogies of two axles."""
    return [ritz.PointLoad(110, 15 * (i // 4) + (0, 1.8, 10, 11.8)[i % 4]) for i in range(axles)]


def _hills_study() -> object:
    return ritz.study(ritz.Beam(length=100, E=3e6, I=422, k=4100, ends="hinged"), ritz.PointLoad(20_000, 60)).order


STATIC: dict[str, Job] = {
    "problem A, also reading `error`": lambda: _with(lambda solution: solution.error),
    "problem A, printed": lambda: _with(str),
    "a pile in five layers": _layered_pile,
    "problem A with axial = 1e5": lambda: fields(*_problem_A(axial=1e5)),
    "a combined footing that lifts off": lambda: fields(*_footing_problem()),
    "a pile in Matlock's clay": lambda: fields(clay_pile(ritz.soil.MatlockClay), [ritz.PointLoad(300, 0)]),
    "the same, cyclic, near its capacity": lambda: fields(
        clay_pile(ritz.soil.MatlockClay, cyclic=True), [ritz.PointLoad(750, 0)]
    ),
    "a pushover in Matlock's clay": lambda: ritz.pushover(clay_pile(ritz.soil.MatlockClay), ritz.PointLoad(1, 0)),
    "a pushover in cyclic API clay": lambda: ritz.pushover(
        clay_pile(ritz.soil.ApiClay, cyclic=True), ritz.PointLoad(1, 0)
    ),
    "`study` of Hill's example": _hills_study,
    "the extreme moment under 16 axles on 60 m of rail": lambda: ritz.envelope(
        ritz.Beam(length=60, EI=6400, k=4e4), train(16)
    ).extremes("moment"),
}


def _frequencies(count: int, **more: object) -> np.ndarray:
    """The roots of the frequency equation are kept between calls, so they are dropped for a fair time."""
    getattr(ritz.bases, "_modes_in_floats").cache_clear()  # noqa: B009
    return ritz.modes(_problem_A(mass=0.02, **more)[0], count).omega ** 2


def _lift_off_sweep() -> object:
    beam, loads = _footing_problem()
    return ritz.sweep(beam, loads, k=np.geomspace(0.3, 3, 400) * beam.k).peak("pressure")


def _rail_on_varying_soil(axles: list[ritz.PointLoad], phase: float = 0.0) -> object:
    rail = ritz.Beam(length=600, EI=6400, k=lambda x: 4e4 * (1 + 0.5 * np.sin(x / 7 + phase)))
    return ritz.envelope(rail, axles).extremes("moment")


WAGONS = [ritz.PointLoad(110, 18 * wagon + at) for wagon in range(20) for at in (0, 2.5, 11, 13.5)]


def trough(rows: int) -> object:
    x = np.linspace(0, 30, rows)
    ground = ritz.GroundMovement(ritz.PiecewiseLinear(x, 0.02 * np.exp(-((x - 13) ** 2) / 50)))
    return ritz.half_space(ritz.Beam(length=30, width=10, EI=1e7, k=0), ground, E=25e6, poisson=0.3)


def columns(count: int) -> object:
    loads = [ritz.PointLoad(1000 + 10 * (i % 5), 3 + 6 * i) for i in range(count)]
    return ritz.half_space(ritz.Beam(length=6 * count, width=2, EI=2e6, k=0), loads, E=3e4, poisson=0.3)


def _bogie_on_sleepers(pad: float, ends: str) -> str:
    at = 0.3 + 0.6 * np.arange(60)
    pads, sleepers = [ritz.Support(x, pad, damping=50) for x in at], [ritz.PointMass(0.15, x) for x in at]
    rail = ritz.Beam(length=36, EI=6400, k=0, mass=0.06, ends=ends, supports=pads, masses=sleepers)
    bogie = [ritz.PointLoad(100, 0), ritz.PointLoad(100, -2.5)]
    return str(ritz.transient(rail, bogie, np.linspace(0, 0.77, 321), speed=50))


def _struck_pile() -> object:
    pile = ritz.solve(clay_pile(ritz.soil.StiffClay).replace(mass=1.2), ritz.PointLoad(200, 0)).linearised("secant")
    return ritz.transient(pile, ritz.PointLoad(20, 0), np.linspace(0, 0.5, 101))


def long_motion(**more: float) -> object:
    rail = ritz.Beam(length=30, EI=6400, k=4e4, mass=0.3, damping=30, ends="hinged", **more)
    return ritz.transient(rail, ritz.PointLoad(110, 0), np.linspace(0, 0.3, 101 if more else 4000), speed=100)


LONGER: dict[str, Job] = {
    "the extreme moment under 80 axles on 600 m of rail whose k varies": lambda: _rail_on_varying_soil(train(80)),
    "the same under 20 wagons of 18 m": lambda: _rail_on_varying_soil(WAGONS),
    "the same, with the soil's phase moved by 4": lambda: _rail_on_varying_soil(WAGONS, 4),
    "a settlement trough of 40 rows on the half-space": lambda: trough(40),
    "50 columns on the half-space": lambda: columns(50),
    "a bogie over 60 damped sleepers on soft pads, at 321 times, printed": lambda: _bogie_on_sleepers(3e4, "fixed"),
    "the same on stiff pads": lambda: _bogie_on_sleepers(5e5, "fixed"),
    "the same with hinged ends, at which each wheel rings the rail": lambda: _bogie_on_sleepers(5e5, "hinged"),
    "a sudden load on a `linearised` pile in stiff clay": _struck_pile,
    "a load that crosses 30 m of rail, at 4,000 times": long_motion,
    "the same, also printed": lambda: str(long_motion()),
    "the same with `GA` and `rotary_inertia`, at 101 times": lambda: long_motion(GA=2.5e5, rotary_inertia=2.4e-4),
    "200 frequencies of a uniform beam": lambda: _frequencies(200),
    "the same with a spring support": lambda: _frequencies(200, supports=ritz.Support(30, 1e5)),
    "`compare_bases` on Hill's beam with free ends": lambda: ritz.compare_bases(
        ritz.Beam(length=100, E=3e6, I=422, k=4100), ritz.PointLoad(20_000, 60)
    ),
    "a sweep of 400 values of k on the footing that lifts off": _lift_off_sweep,
}


def _buckling_loads() -> np.ndarray:
    return ritz.buckling(_problem_A()[0], 3).loads


_MESHES = (25, 50, 100, 150, 200, 250, 300, 400)
CONTESTS = {
    "ten modes of the beam of problem A": Contest(
        lambda: _frequencies(10),
        (1e-7,),
        at_its_default(lambda: _frequencies(10)),
        Method("the baseline", lambda count: elements.lowest(A.length, A.EI, A.k, 10, 0.02, count), _MESHES),
    ),
    "its three lowest buckling loads": Contest(
        _buckling_loads,
        (1e-8,),
        at_its_default(_buckling_loads),
        Method("the baseline", lambda count: elements.lowest(A.length, A.EI, A.k, 3, None, count), _MESHES),
    ),
}
