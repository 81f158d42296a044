"""The names by which a case file knows each kind of load, layer and part. Their keys are the classes' own keywords."""

from pathlib import Path
from typing import Any

from ritz import loads, soil
from ritz.profiles import PiecewiseConstant, PiecewiseLinear
from ritz.supports import Hinge, PointMass, Support

VERSION = 1

LOADS: dict[str, Any] = {
    "point": loads.PointLoad,
    "couple": loads.Couple,
    "kink": loads.Kink,
    "offset": loads.Offset,
    "uniform": loads.UniformLoad,
    "linear": loads.LinearLoad,
    "distributed": loads.DistributedLoad,
    "body": loads.BodyForce,
    "axial": loads.AxialLoad,
    "thermal": loads.Thermal,
    "ground": loads.GroundMovement,
}
LAYERS: dict[str, Any] = {
    "plastic": soil.Plastic,
    "curve": soil.Curve,
    "api_sand": soil.ApiSand,
    "api_clay": soil.ApiClay,
    "matlock_clay": soil.MatlockClay,
    "stiff_clay": soil.StiffClay,
    "weak_rock": soil.WeakRock,
}
ALSO_CALLED = {"moment": "couple", "force": "point", "udl": "uniform"}
"""Other words for a type of load, which can mean nothing else."""
TABLES: dict[str, Any] = {"steps": PiecewiseConstant, "linear": PiecewiseLinear}
PARTS: dict[str, Any] = {"supports": Support, "hinges": Hinge, "masses": PointMass}


def is_json(path: Path, text: str = "") -> bool:
    suffix = path.suffix.lower()
    return suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
