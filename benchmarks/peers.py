"""The peers, each driven through its public interface. `count` is the number of elements or intervals."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks import elements
from benchmarks.problems import Problem, Results


def _breaks(problem: Problem) -> np.ndarray:
    return np.array([0, *([10, 45] if problem.patch else []), problem.at, problem.length], float)


def _intensity(problem: Problem, x: np.ndarray) -> np.ndarray:
    return 100.0 * problem.patch * ((x > 10) & (x < 45))


def by_elements(problem: Problem, count: int) -> Results:
    patch = partial(_intensity, problem) if problem.patch else None
    beam = problem.length, problem.EI, lambda x: np.full(len(x), problem.k)
    return elements.static(*beam, problem.force, problem.at, count, patch, problem.ends == "hinged")


def by_ebbef2p(problem: Problem, count: int) -> Results:
    import ebbef2p

    model = ebbef2p.Model().add_beam(0, problem.length, problem.EI, 1).add_foundation(0, problem.length, problem.k)
    model.add_point_load(problem.at, problem.force)
    if problem.patch:
        model.add_distributed_load(10, 45, 100)
    if problem.ends == "hinged":
        model.add_support(0).add_support(problem.length)
    solution = ebbef2p.solve(model, count)
    return solution.deflection(problem.stations), solution.bending_moment().interpolate(problem.stations)


def by_solve_bvp(problem: Problem, count: int) -> Results:
    """One block of four scaled equations for each stretch between loads, on a fixed mesh, with exact Jacobians."""
    from scipy.integrate import solve_bvp

    breaks, rate = _breaks(problem), problem.rate
    spans, size = np.diff(breaks) * rate, 4 * (len(breaks) - 1)
    matrix = np.kron(np.diag(spans), np.eye(4, k=1) - 4 * np.eye(4, k=-3))
    source = np.kron(spans * _intensity(problem, (breaks[1:] + breaks[:-1]) / 2) * 4 / problem.k, [0, 0, 0, 1])
    left, right, jump = np.eye(size, k=2), -np.eye(size, k=-2), np.zeros(size)
    left[:2], right[-2:] = 0, 0
    held = [0, 2] if problem.ends == "hinged" else [2, 3]
    left[[0, 1], held] = right[[-2, -1], np.add(held, size - 4)] = 1
    jump[-3] = problem.force / problem.EI / rate**3
    s = np.linspace(0, 1, count // len(spans) + 1)
    found = solve_bvp(
        lambda s, u: matrix @ u + source[:, None],
        lambda a, b: left @ a + right @ b - jump,
        s,
        np.zeros((size, len(s))),
        fun_jac=lambda s, u: np.repeat(matrix[:, :, None], len(s), axis=2),
        bc_jac=lambda a, b: (left, right),
        tol=1e3,
        max_nodes=len(s),
    )
    x = problem.stations
    block = breaks[1:-1].searchsorted(x)
    u, column = found.sol((x - breaks[block]) / np.diff(breaks)[block]), np.arange(len(x))
    return u[4 * block, column], -problem.EI * rate**2 * u[4 * block + 2, column]


def by_scikit_fem(problem: Problem, count: int, graded: bool = False) -> Results:
    """Hermite elements with a node at each station, and the moment from the elements' end forces."""
    import skfem

    x = np.linspace(0, problem.length, count + 1)
    if graded:  # Even within 25/λ of the load, and only the stations beyond.
        x = problem.at + np.linspace(-1, 1, count + 1) * 5 * problem.stations[1]
        x = np.union1d(x, problem.stations[np.abs(problem.stations - problem.at) > 5.5 * problem.stations[1]])
    # This element is built in global coordinates, and loses digits far from the origin; so that is put at the load.
    basis = skfem.Basis(skfem.MeshLine(x - problem.at), skfem.ElementLineHermite())
    stiffness = skfem.BilinearForm(lambda u, v, w: problem.EI * u.hess[0, 0] * v.hess[0, 0] + problem.k * u * v)
    work = skfem.LinearForm(lambda v, w: _intensity(problem, w.x[0] + problem.at) * v)
    matrices, vectors = stiffness.elemental(basis), work.elemental(basis)
    load, node = vectors.todefault(), x.searchsorted(problem.stations - 1e-9 * problem.length)
    load[basis.nodal_dofs[0, node[120]]] += problem.force
    held = basis.nodal_dofs[0, [0, -1]] if problem.ends == "hinged" else np.array([], int)
    u = skfem.solve(*skfem.condense(matrices.todefault(), load, D=held))
    forces = np.einsum("eij,je->ei", matrices.tolocal(), u[basis.element_dofs]) - vectors.tolocal()
    return u[basis.nodal_dofs[0, node]], np.r_[forces[:, 1], -forces[-1, 3]][node]


def by_pycba(problem: Problem, count: int) -> Results:
    """`count` spans, each of which PyCBA subdivides by itself."""
    import pycba

    joints = np.linspace(0, problem.length, count + 1)
    loads = []
    for span, (start, end) in enumerate(pairwise(joints), 1):
        if start <= problem.at < end:
            loads.append([span, 2, problem.force, problem.at - start])
        if problem.patch and (covered := min(end, 45) - max(start, 10)) > 0:
            loads.append([span, 3, 100, max(start, 10) - start, covered])
    restraints = np.zeros(2 * count + 2)
    restraints[[0, -2]] = -1 if problem.ends == "hinged" else 0
    analysis = pycba.BeamAnalysis(np.diff(joints), problem.EI, restraints, loads, kf=problem.k)
    analysis.analyze(npts=max(200 // count, 4))
    members = analysis.beam_results.vRes
    x, deflection, moment = (np.concatenate([getattr(member, name)[1:-1] for member in members]) for name in "xDM")
    return -np.interp(problem.stations, x, deflection), np.interp(problem.stations, x, moment)


class Peer(NamedTuple):
    module: str
    solve: Callable[[Problem, int], Results]
    counts: tuple[int, ...]
    long_counts: tuple[int, ...]


_FINE = (200, 400, 600, 800, 1000, 1200, 1600, 2400)
_LONG = (10_000, 20_000, 24_000, 28_000, 32_000, 40_000)
PEERS = {
    "baseline": Peer("scipy", by_elements, _FINE, _LONG),
    "ebbef2p": Peer("ebbef2p", by_ebbef2p, (20, 40, 100, *_FINE), _LONG),
    "solve_bvp": Peer("scipy", by_solve_bvp, (20, 40, 80, 120, 160, *_FINE), (*_LONG, 48_000)),
    "scikit-fem": Peer("skfem", by_scikit_fem, _FINE, _LONG),
    "PyCBA": Peer("pycba", by_pycba, (1, 2, 5, 10, 25, 50), ()),
}
