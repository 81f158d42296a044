"""Print every benchmark as a Markdown table, and plot error against time."""

import os

# One thread for everybody; this must come before numpy is imported.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))

import argparse
import importlib.util
import platform
import subprocess
import sys
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from benchmarks import histories, jobs, papers, piles, research, scaling
from benchmarks.peers import PEERS, by_scikit_fem
from benchmarks.problems import PROBLEMS, Method, Problem, by_ritz, error, seconds, timed

TARGET = 1e-8


class Run(NamedTuple):
    seconds: float
    error: float
    count: int


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title: str, *names: str) -> None:
    print(f"\n{title}\n")
    row(*names)
    row(*["---"] * len(names))


def ladder(problem: Problem, solve: object, counts: tuple[int, ...], whole: bool) -> list[Run]:
    """A run for each mesh; unless the `whole` curve is wanted, only up to the first that meets the target."""
    runs = []
    for count in counts:
        method = partial(solve, count=count)
        found = error(problem, method(problem))
        if whole or found <= TARGET or count == counts[-1]:
            runs.append(Run(timed(problem, method, 0.1), found, count))
        if found <= TARGET and not whole:
            break
    return runs


def best(runs: list[Run]) -> Run:
    """The fastest run that meets the target, or else the most accurate."""
    return min((run for run in runs if run.error <= TARGET), default=min(runs, key=lambda run: run.error))


def shown(run: Run) -> str:
    """A run that misses the target has no time to compare."""
    if run.error > TARGET:
        return f"stops at {run.error:.0e}"
    return f"{two_figures(run.seconds * 1e3)} ms, {run.error:.0e}" + (f" ({run.count})" if run.count else "")


def race(peers: dict) -> tuple[dict[str, dict[str, list[Run]]], float]:
    table(
        "Time, error and (mesh) to reach 1e-8", "problem", "ritz", *peers, "baseline / ritz", "fastest package / ritz"
    )
    curves, fastest = {}, {}
    for name, problem in PROBLEMS.items():
        long = problem.length > 1000
        runs = {
            label: ladder(problem, peer.solve, peer.long_counts if long else peer.counts, not long)
            for label, peer in peers.items()
        }
        winners = {label: best(found) for label, found in runs.items() if found}
        # The winners are timed again in turns, so that a change in the machine's load falls on all.
        rivals = [label for label in winners if winners[label].error <= TARGET]
        methods = [by_ritz, *(partial(peers[label].solve, count=winners[label].count) for label in rivals)]
        ours, *times = np.min([[timed(problem, method, 0.15) for method in methods] for _ in range(5)], axis=0)
        for label, taken in zip(rivals, times, strict=True):
            winners[label] = winners[label]._replace(seconds=taken)
        packages = [taken for label, taken in zip(rivals, times, strict=True) if label != "baseline"]
        fastest[name], own = winners["baseline"].seconds, Run(ours, error(problem, by_ritz(problem)), 0)
        others = (shown(winners[label]) if label in winners else "not run" for label in peers)
        row(name, shown(own), *others, f"{fastest[name] / ours:.2f}", f"{min(packages) / ours:.1f}")
        if not long:
            curves[name] = {"ritz": [own], **runs}
    if "scikit-fem" in peers:
        graded = best(ladder(problem, partial(by_scikit_fem, graded=True), (600, 1000, 1400, 2000), False))
        ratio = graded.seconds / ours
        print(f"\nλL = 1000 by scikit-fem on a mesh graded by hand: {shown(graded)}, {ratio:.1f} times ritz.")
    return curves, fastest["A"]


def plot(curves: dict[str, dict[str, list[Run]]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    axes = figure.subplots(ncols=len(curves), sharex=True, sharey=True)
    for ax, (name, methods) in zip(axes, curves.items(), strict=True):
        for label, runs in methods.items():
            times, errors = [run.seconds * 1e3 for run in runs], [run.error for run in runs]
            ax.loglog(
                times, errors, "*" if label == "ritz" else "o-", markersize=12 if label == "ritz" else 3, label=label
            )
        ax.axhline(TARGET, color="0.4", linestyle=":", linewidth=1)
        ax.set(title=f"Problem {name}", xlabel="time, ms")
        ax.grid(alpha=0.25)
    axes[0].set_ylabel("largest error / peak")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


def sweeps(peer_seconds: float) -> None:
    table("A million pairs of problem A", "range of EI and of k", "time", "memory", "baseline / ritz, per case")
    for name, options in scaling.SWEEPS.items():
        runs = [scaling.million_pairs(seed, **options) for seed in range(2)]
        taken = seconds(lambda i, runs=runs: runs[i % 2](), budget=1, least=1)
        row(name, f"{taken:.2f} s", f"{scaling.megabytes(runs[0]):.0f} MB", f"{peer_seconds * 1e6 / taken:,.0f}")


def growth() -> None:
    table("Growth from a tenth of the size", "what grows", "size", "time", "memory", "time ratio", "memory ratio")
    for name, (job, size) in scaling.GROWTH.items():
        runs = [lambda i, n=n, job=job: job(n - i % 2) for n in (size // 10, size)]
        small, large = np.min([[seconds(run) for run in runs] for _ in range(3)], axis=0)
        little, much = (scaling.megabytes(partial(job, n)) for n in (size // 10, size))
        row(
            name, f"{size:,}", f"{large * 1e3:.0f} ms", f"{much:.0f} MB", f"{large / small:.1f}", f"{much / little:.1f}"
        )


def in_turns(*runs: jobs.Job, count: int) -> np.ndarray:
    """The times of some jobs, from the round with the median ratio of the first two. Turns share out any load."""
    rounds = [[seconds(lambda i, run=run: run(), 0.03, 1) for run in runs] for _ in range(count)]
    return np.array(sorted(rounds, key=lambda times: times[0] / times[1])[count // 2])


def two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def everyday() -> None:
    table("Everyday jobs, where u is the baseline's time for one static beam", "job", "time in u")
    units = []
    of_beams = jobs.STATIC | piles.JOBS | jobs.LONGER | research.JOBS | scaling.LARGE
    for name, job in (of_beams | papers.JOBS | histories.JOBS).items():
        ours, unit = in_turns(job, jobs.baseline, count=9 if name in jobs.STATIC else 3)
        units.append(unit)
        row(name, two_figures(ours / unit))
    print(f"\nu was {np.median(units) * 1e3:.2g} ms, from {min(units) * 1e3:.2g} to {max(units) * 1e3:.2g}.")


def cheapest(method: Method, true: np.ndarray, target: float) -> tuple[jobs.Job, str]:
    """The method at its first setting that meets the target, and that setting with its error."""
    for setting in method.settings:
        if (missed := research.gap(method.run(setting), true)) <= target:
            return partial(
                method.run, setting
            ), f"{str(setting).strip('()')}: {f'{missed:.0e}' if missed else 'the reference'}"
    raise SystemExit(f"{method.name} misses {target:.0e}, with an error of {missed:.0e}.")


def contests() -> None:
    names = "job", "target", "ritz, in u", "its setting: error", "other method", "its setting: error", "other / ritz"
    table("Beside other methods, at equal accuracy", *names)
    for module in (jobs, piles, research, histories, papers):
        for name, contest in module.CONTESTS.items():
            true = contest.truth()
            for target in contest.targets:
                (ours, own), (theirs, other) = (cheapest(each, true, target) for each in (contest.ours, contest.theirs))
                taken, rival, unit = in_turns(ours, theirs, jobs.baseline, count=5)
                row(
                    name,
                    f"{target:.0e}",
                    two_figures(taken / unit),
                    own,
                    contest.theirs.name,
                    other,
                    f"{rival / taken:.2g}",
                )


def beside_openpile(python: str) -> None:
    table("openpile, with 200 elements and its own curves", "soil", "time", "difference at the head")
    for name, (taken, deflection) in piles.by_openpile(python).items():
        row(name, f"{taken:.2g} s", f"{abs(deflection / jobs.pile_in(*piles.PILES[name])[0][0] - 1):.1%}")


def in_a_new_process(code: str) -> float:
    """The least processor time of five, from the start of Python."""
    run = [sys.executable, "-c", f"{code}; import time; print(time.process_time())"]
    return min(float(subprocess.run(run, capture_output=True, check=True).stdout) for _ in range(5))


def first_calls(peers: dict) -> None:
    table("In a new process", "job", "time")
    codes = {
        "`import ritz`": "import ritz",
        "`import ritz`, and one solve": "import ritz; ritz.solve(ritz.Beam(length=1, EI=1, k=9), ritz.PointLoad(1, 0))",
        **({"`import ebbef2p`": "import ebbef2p"} if "ebbef2p" in peers else {}),
        "`import sympy`": "import sympy",
        "that, and the beam on Kerr's foundation": "from benchmarks.research import kerr; kerr()",
        "that, and the graded beam": "from benchmarks.papers import graded; graded()",
    }
    for name, code in codes.items():
        row(name, f"{in_a_new_process(code):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="benchmark.png", help="where to save the plot")
    parser.add_argument("--openpile", metavar="PYTHON", help="the python of an environment that has openpile")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}, {platform.machine()}"
    )
    peers = {name: peer for name, peer in PEERS.items() if importlib.util.find_spec(peer.module)}
    for name in sorted(PEERS.keys() - peers.keys()):
        print(f'{name} is not installed, and is left out. Get it with: pip install --ignore-requires-python ".[bench]"')
    curves, peer_seconds = race(peers)
    plot(curves, options.plot)
    everyday()
    contests()
    if options.openpile:
        beside_openpile(options.openpile)
    sweeps(peer_seconds)
    growth()
    first_calls(peers)


if __name__ == "__main__":
    main()
