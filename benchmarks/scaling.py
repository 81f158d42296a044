"""How time and memory grow with the size of a problem, and the time of some larger jobs."""

import tracemalloc
from collections.abc import Callable

import numpy as np

import ritz
from benchmarks import research
from benchmarks.jobs import Job, columns, fields, train, trough
from benchmarks.problems import A

BEAM, LOADS = A.model()


def _length(size: int) -> object:
    return fields(BEAM.replace(length=size / A.rate), LOADS)


def _track(size: int) -> object:
    return fields(BEAM.replace(length=70.0 * size), [ritz.PointLoad(20_000, 70.0 * i + 35) for i in range(size)])


def _layers(size: int) -> object:
    k = ritz.PiecewiseConstant(np.linspace(0, 100, size + 1)[1:-1], 4100 * (1 + np.arange(size) % 7))
    return fields(BEAM.replace(k=k), LOADS)


def _supports(size: int) -> object:
    supports = [ritz.Support(30.0 * i + 15, 1e6) for i in range(size)]
    return fields(BEAM.replace(length=30.0 * size, supports=supports), LOADS)


def _terms(ends: str) -> Callable[[int], object]:
    return lambda size: fields(BEAM.replace(ends=ends), [ritz.PointLoad(1, 30), ritz.PointLoad(1, 70)], terms=size)


def _frequencies(size: int) -> object:
    return research.receptance(research.rail(), np.linspace(1, 2000, size))


GROWTH: dict[str, tuple[Callable[[int], object], int]] = {
    "length, λL": (_length, 10_000),
    "loads on a track": (_track, 5_000),
    "stations": (lambda size: fields(BEAM, LOADS, size), 1_000_000),
    "layers": (_layers, 10_000),
    "supports": (_supports, 10_000),
    "terms, Sine": (_terms("hinged"), 1_000_000),
    "terms, OneMinusCosine": (_terms("fixed"), 1_000_000),
    "terms, RigidSine": (_terms("free"), 1_000_000),
    "frequencies": (_frequencies, 100_000),
    "times": (lambda size: research.moving_load(size + 1, terms=50), 10_000),
    "columns on the half-space": (columns, 200),
    "rows of a trough on the half-space": (trough, 200),
    "length of a `Functional`, in waves of its load": (research.wavy_load, 1_000),
}
"""Each job is run at a tenth of its size and at its size."""


def _fit(beam: ritz.Beam, loads: list, x: np.ndarray) -> object:
    readings = ritz.solve(beam, loads).deflection(x)
    return ritz.fit(beam.replace(EI=2 * beam.EI, k=beam.k / 3), loads, x, readings, unknown=("k", "EI"))


LARGE: dict[str, Job] = {
    "problem C with lift-off and self-weight": lambda: fields(
        BEAM.replace(length=1000, tensionless=True), [ritz.PointLoad(20_000, 600), ritz.UniformLoad(2)]
    ),
    "200 modes of a uniform beam, with their shapes": lambda: ritz.modes(BEAM.replace(mass=0.02), 200).shapes,
    "the extreme moment under 200 axles on 1,500 m of rail": lambda: ritz.envelope(
        ritz.Beam(length=1500, EI=6400, k=4e4), train(200)
    ).extremes("moment"),
    "a fit of k and EI with lift-off": lambda: _fit(
        BEAM.replace(tensionless=True), [ritz.PointLoad(20_000, 80)], np.linspace(0, 100, 9)
    ),
    "a fit of k and EI under axial force, at λL = 1000": lambda: _fit(
        ritz.Beam(length=1000, EI=1, k=4, axial=0.5), [ritz.PointLoad(1, 500)], np.linspace(497, 504, 9)
    ),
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
