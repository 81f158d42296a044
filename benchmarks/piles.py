"""Piles in soil that yields, by ritz, by scipy's collocation and by openpile. Metres and kilonewtons."""

import json
import subprocess
from functools import partial
from pathlib import Path

import numpy as np

import ritz
from benchmarks.jobs import PILE_EI, fields, pile_in
from benchmarks.problems import Contest, Method, at_its_default

LENGTH = 20.0
STATIONS = np.linspace(0, LENGTH, 201)
PILES = {"sand": (ritz.soil.ApiSand(35, 10, 21000), 1000.0), "API clay": (ritz.soil.ApiClay(30, 0.01, 7), 200.0)}

SECTION = ritz.MomentCurvature([0, 2e-4, 1.93e-3, 4.1e-3, 1.08e-2], [0, 257, 926, 1543, 1801])


def cracked_pile(axial: float = 0.0) -> ritz.Beam:
    return ritz.Beam(length=18, bending=SECTION, width=0.9, soil=ritz.soil.ApiSand(33, 9, 16000), axial=axial)


def _hanging_sleepers() -> object:
    sleepers = [ritz.Support(0.6 * i, 6e4, gap=0.002 * (i in (20, 21))) for i in range(41)]
    rail = ritz.Beam(length=24, EI=6400, k=0, supports=sleepers)
    return fields(rail, [ritz.PointLoad(110, 12.2), ritz.UniformLoad(2.5)])


JOBS = {
    "a cracked pile in API sand": lambda: fields(cracked_pile(), [ritz.PointLoad(555, 0)]),
    "the same with axial = 1500": lambda: fields(cracked_pile(1500), [ritz.PointLoad(520, 0)]),
    "a pushover of the cracked pile": lambda: ritz.pushover(cracked_pile(), ritz.PointLoad(1, 0)),
    "a rail on 41 one-way sleepers, two of them hanging": _hanging_sleepers,
}


def _sand(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    wedge = np.minimum(2.9704475179 * z + 3.4191822780, 53.793453315)
    limit = np.maximum(3 - 0.8 * z, 0.9) * 10 * z * wedge + 1e-100
    return limit * np.tanh(21000 * z * y / limit)


def _clay(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    share = np.interp(np.abs(y) / 0.025, [0, 0.1, 0.3, 1, 3, 8], [0, 0.23, 0.33, 0.5, 0.72, 1])
    return np.sign(y) * share * np.minimum(90 + 22 * z, 270)


def by_solve_bvp(name: str, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """In the states (y, y′, y″, y‴), with lengths in units of 4 m and deflections in those of 10 mm."""
    from scipy.integrate import solve_bvp

    law, force = _sand if name == "sand" else _clay, PILES[name][1]
    shear = PILE_EI * 0.01 / 4**3
    found = solve_bvp(
        lambda s, u: np.vstack([u[1:], -4 * law(4 * s, 0.01 * u[0]) / shear]),
        lambda head, toe: np.array([head[2], head[3] - force / shear, toe[2], toe[3]]),
        np.linspace(0, LENGTH / 4, 41),
        np.zeros((4, 41)),
        tol=tol,
        max_nodes=100_000,
    ).sol(STATIONS / 4)
    return 0.01 * found[0], -4 * shear * found[2]


def by_openpile(python: str) -> dict[str, list[float]]:
    """For each pile, (seconds, the head's deflection), from the environment that has openpile."""
    script = Path(__file__).with_name("openpile_piles.py")
    return json.loads(
        subprocess.run([python, script], capture_output=True, text=True, check=True).stdout.splitlines()[-1]
    )


def _contest(name: str) -> Contest:
    """The deflection and the moment are each measured against their own peak."""
    ours = partial(pile_in, *PILES[name])
    peaks = np.abs(ours()).max(axis=1, keepdims=True)
    tolerances = [float(f"{tol:.0e}") for tol in 10 ** np.arange(-4, -10, -0.5)]
    theirs = Method("`solve_bvp`", lambda tol: by_solve_bvp(name, tol) / peaks, tolerances)
    return Contest(lambda: theirs.run(1e-9), (1e-8,), at_its_default(lambda: ours() / peaks), theirs)


CONTESTS = {f"a pile in API {name.removeprefix('API ')}": _contest(name) for name in PILES}
