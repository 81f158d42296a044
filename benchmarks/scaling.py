"""How time and memory grow with the size of a problem, and the time of some larger jobs."""

import tracemalloc
from collections.abc import Callable

import numpy as np

import ritz
from benchmarks.problems import A

Job = Callable[[], object]
BEAM, LOADS = A.model()


def _solved(beam: ritz.Beam, loads: list, stations: int = 201, **options: object) -> object:
    solution, x = ritz.solve(beam, loads, **options), np.linspace(0, beam.length, stations)
    return solution.deflection(x), solution.moment(x)


def _length(size: int) -> object:
    return _solved(BEAM.replace(length=size / A.rate), LOADS)


def _track(size: int) -> object:
    return _solved(BEAM.replace(length=70.0 * size), [ritz.PointLoad(20_000, 70.0 * i + 35) for i in range(size)])


def _layers(size: int) -> object:
    k = ritz.PiecewiseConstant(np.linspace(0, 100, size + 1)[1:-1], 4100 * (1 + np.arange(size) % 7))
    return _solved(BEAM.replace(k=k), LOADS)


def _supports(size: int) -> object:
    supports = [ritz.Support(30.0 * i + 15, 1e6) for i in range(size)]
    return _solved(BEAM.replace(length=30.0 * size, supports=supports), LOADS)


def _terms(ends: str) -> Callable[[int], object]:
    return lambda size: _solved(BEAM.replace(ends=ends), [ritz.PointLoad(1, 30), ritz.PointLoad(1, 70)], terms=size)


GROWTH: dict[str, tuple[Callable[[int], object], int]] = {
    "length, λL": (_length, 10_000),
    "loads on a track": (_track, 5_000),
    "stations": (lambda size: _solved(BEAM, LOADS, size), 1_000_000),
    "layers": (_layers, 10_000),
    "supports": (_supports, 10_000),
    "terms, Sine": (_terms("hinged"), 1_000_000),
    "terms, OneMinusCosine": (_terms("fixed"), 1_000_000),
    "terms, RigidSine": (_terms("free"), 1_000_000),
}
"""Each job is run at a tenth of its size and at its size."""


def _pile() -> object:
    k = ritz.PiecewiseConstant([2, 5, 9, 14], [2e3, 8e3, 5e3, 2e4, 6e4])
    return _solved(ritz.Beam(length=20, EI=1.9e5, k=k), [ritz.PointLoad(100, 0)])


JOBS: dict[str, Job] = {
    "a pile in five layers": _pile,
    "problem C with lift-off and self-weight": lambda: _solved(
        BEAM.replace(length=1000, tensionless=True), [ritz.PointLoad(20_000, 600), ritz.UniformLoad(2)]
    ),
    "ten modes of the beam of problem A": lambda: ritz.modes(BEAM.replace(mass=0.02), 10),
    "problem A, also reading `error`": lambda: ritz.solve(*A.model()).error,
}


def million_pairs(seed: int, decades: float, peaks: bool = False, **changes: object) -> Job:
    """EI and k drawn independently, each over this many decades; the deflection at three stations, or the peaks."""
    EI, k = 10 ** (decades * np.random.default_rng(seed).uniform(-0.5, 0.5, (2, 1_000_000))) * [[A.EI], [A.k]]

    def job() -> object:
        found = ritz.sweep(BEAM.replace(**changes), LOADS, EI=EI, k=k)
        return found.peak("moment") if peaks else found.deflection([0, 60, 100])

    return job


SWEEPS: dict[str, dict] = {
    "two decades": {"decades": 2},
    "six decades": {"decades": 6},
    "two decades, each pair's peak moment": {"decades": 2, "peaks": True},
    "two decades, with a spring support": {"decades": 2, "supports": ritz.Support(30, 1e5)},
    "two decades, an axial force that buckles three in ten": {"decades": 2, "axial": 1e6},
}


def megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
