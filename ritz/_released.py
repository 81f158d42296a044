"""Import paths of earlier releases, which programs and pickles still name."""

import importlib
import sys
from types import ModuleType
from typing import Any

MOVED = {
    "casefile": "files.casefile",
    "comparison": "studies.comparison",
    "eigen": "studies.eigen",
    "fitting": "studies.fitting",
    "functional.path": "functional.results.path",
    "functional.state": "functional.results.state",
    "moving": "studies.moving",
    "polynomial": "numerics.polynomial",
    "readings": "files.readings",
    "sweeps": "studies.sweeps",
}


class _Moved(ModuleType):
    """Stands for the module in its new place, which it imports on first use."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__all__":
            raise AttributeError(name)
        module = importlib.import_module(f"ritz.{MOVED[self.__name__.removeprefix('ritz.')]}")
        if name == "__all__":
            return [each for each in vars(module) if not each.startswith("_")]
        return getattr(module, name)


def keep_old_paths() -> None:
    for old in MOVED:
        sys.modules[f"ritz.{old}"] = module = _Moved(f"ritz.{old}")
        if "." not in old:
            setattr(sys.modules["ritz"], old, module)
