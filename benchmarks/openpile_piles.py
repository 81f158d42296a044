"""Time openpile on the two piles. It needs an environment of its own, with pandas below 3, so this is run apart."""

import json
import math
import time

from openpile.construct import CircularPileSection, Layer, Model, Pile, SoilProfile
from openpile.materials import PileMaterial
from openpile.soilmodels import API_clay, API_sand

SECOND_MOMENT = math.pi * (1 - 0.95**4) / 64


def head_deflection(model_of_soil: object, unit_weight: float, force: float) -> float:
    material = PileMaterial.custom(unitweight=78, young_modulus=1912134.66375 / SECOND_MOMENT, poisson_ratio=0.3)
    section = CircularPileSection(top=0, bottom=-20, diameter=1, thickness=0.025)
    layer = Layer(name="soil", top=0, bottom=-20, weight=unit_weight + 10, lateral_model=model_of_soil)
    soil = SoilProfile(name="site", top_elevation=0, water_line=0, layers=[layer])
    pile = Pile(name="pile", material=material, sections=[section])
    model = Model(name="model", pile=pile, soil=soil, element_type="EulerBernoulli", coarseness=0.1)
    model.set_pointload(elevation=0, Py=force)
    model.set_support(elevation=-20, Tz=True)
    return float(model.solve().deflection["Deflection [m]"].iloc[0])


def timed(*problem: object) -> tuple[float, float]:
    times = []
    for _ in range(4):
        start = time.process_time()
        found = head_deflection(*problem)
        times.append(time.process_time() - start)
    return min(times), found


if __name__ == "__main__":
    sand = API_sand(phi=35, kind="static", initial_subgrade_modulus=21000)
    clay = API_clay(Su=30, eps50=0.01, J=0.5, kind="static")
    print(json.dumps({"sand": timed(sand, 10, 1000), "API clay": timed(clay, 7, 200)}))
