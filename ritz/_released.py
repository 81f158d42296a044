"""Import paths of earlier releases, which programs and pickles still name."""

import importlib
import sys

MOVED = {
    "casefile": "files.casefile",
    "comparison": "studies.comparison",
    "eigen": "studies.eigen",
    "fitting": "studies.fitting",
    "moving": "studies.moving",
    "polynomial": "numerics.polynomial",
    "readings": "files.readings",
    "sweeps": "studies.sweeps",
}


def keep_old_paths() -> None:
    for old, new in MOVED.items():
        sys.modules[f"ritz.{old}"] = module = importlib.import_module(f"ritz.{new}")
        setattr(sys.modules["ritz"], old, module)
