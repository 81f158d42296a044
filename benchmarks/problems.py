"""The benchmark problems, and how one is timed and checked."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import ritz

Results = tuple[np.ndarray, np.ndarray]
"""Deflection and moment at the stations."""


@dataclass(frozen=True)
class Problem:
    """A load of 20,000 at 0.6 L, and perhaps 100 per length from 10 to 45."""

    length: float
    ends: str
    patch: bool
    EI: float = 3e6 * 422
    k: float = 4100.0
    force: float = 20_000.0

    @property
    def stations(self) -> np.ndarray:
        return np.linspace(0, self.length, 201)

    @property
    def at(self) -> float:
        return 0.6 * self.length

    @property
    def rate(self) -> float:
        return (self.k / 4 / self.EI) ** 0.25

    def model(self) -> tuple[ritz.Beam, list]:
        beam = ritz.Beam(length=self.length, EI=self.EI, k=self.k, ends=self.ends)
        return beam, [ritz.PointLoad(self.force, self.at), *([ritz.UniformLoad(100, 10, 45)] if self.patch else [])]


A = Problem(100, "free", True)
PROBLEMS = {
    "A": A,
    "B": Problem(100, "hinged", True),
    "C": Problem(1000, "free", False),
    "λL = 1000": Problem(round(1000 / A.rate, -1), "free", False),
}


class Method(NamedTuple):
    """`run(setting)` does a job. The `settings` go from the cheapest to the most accurate."""

    name: str
    run: Callable[[Any], np.ndarray]
    settings: Sequence[Any]


class Contest(NamedTuple):
    """One job by ritz and by another method. Each runs at its first setting that is within a target of the truth."""

    truth: Callable[[], np.ndarray]
    targets: tuple[float, ...]
    ours: Method
    theirs: Method


def at_its_default(job: Callable[[], np.ndarray]) -> Method:
    return Method("ritz", lambda _: job(), ["default"])


def by_ritz(problem: Problem) -> Results:
    solution, x = ritz.solve(*problem.model()), problem.stations
    return solution.deflection(x), solution.moment(x)


@cache
def _truth(problem: Problem) -> np.ndarray:
    exact = ritz.exact(*problem.model(), digits=30)
    return np.array([exact.deflection(problem.stations), exact.moment(problem.stations)], float)


def error(problem: Problem, results: Results) -> float:
    """The larger of the errors in deflection and moment, each over its peak."""
    truth = _truth(problem)
    return float((np.abs(np.array(results) - truth).max(axis=1) / np.abs(truth).max(axis=1)).max())


def seconds(run: Callable[[int], object], budget: float = 0.3, least: int = 3) -> float:
    """The least processor time of `run(i)`, after one call that warms it up. Other work can only add to it."""
    run(0)
    times: list[float] = []
    while len(times) < least or sum(times) < budget:
        start = time.process_time()
        run(len(times) + 1)
        times.append(time.process_time() - start)
    return min(times)


def timed(problem: Problem, method: Callable[[Problem], Results], budget: float = 0.3) -> float:
    """Every repeat has its own EI and k, so that no cache can answer."""
    variants = [replace(problem, EI=problem.EI * (1 + 1e-7 * i), k=problem.k * (1 - 1e-7 * i)) for i in range(5000)]
    return seconds(lambda i: method(variants[i % len(variants)]), budget)
