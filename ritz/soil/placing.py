"""Place layers along a beam: their extents, and the weight of the soil above each."""

from ritz.errors import InputError
from ritz.inputs import checks
from ritz.inputs.units import LENGTH, PER_VOLUME, Units
from ritz.numerics.polynomial import Piecewise
from ritz.soil.layers import Layer, Site, Standard


def placed_layers(
    layers: tuple[Layer, ...], length: float, width: Piecewise | None, units: Units | None
) -> list[tuple[Site, Layer]]:
    """Each layer with its site, in the order given. A layer may run past the beam, as a soil log does."""
    if not layers:
        raise InputError("soil must hold at least one layer. For no soil, give k = 0.")
    for layer in layers:
        if type(layer).reaction is Layer.reaction:
            raise InputError(f"The layer {type(layer).__name__} must define reaction(x, y).")
        if layer.NEEDS_WIDTH and width is None:
            raise InputError(
                f"{type(layer).__name__} needs the beam's width, which is the pile's diameter. Give width."
            )
    extents = [_extent(layer, length, units) for layer in layers]
    if not any(start < length and end > 0 for start, end in extents):
        raise InputError(f"No layer of soil touches the beam, which runs from 0 to {length}.")

    placed = {}
    surface = min(extents)[0]
    rounding = checks.SNAP * length
    stress = 0.0
    reached = top_of_kind = surface
    kind = None
    for i in sorted(range(len(layers)), key=extents.__getitem__):
        layer = layers[i]
        start, end = extents[i]
        if start < reached - rounding:
            raise InputError(
                f"The layers of soil overlap from x = {start} to {min(end, reached)}. Give each its start and end."
            )
        top = reached if start <= reached + rounding else start
        if kind != layer.KIND or top != reached:
            top_of_kind = top
        site = Site(top, end, surface, stress, width, units, top_of_kind)
        placed[i] = site, layer.placed(site) if isinstance(layer, Standard) else layer
        stress += _unit_weight(layer, units) * (end - start)
        reached = end
        kind = layer.KIND
    return [placed[i] for i in range(len(layers))]


def _extent(layer: Layer, length: float, units: Units | None) -> tuple[float, float]:
    kind = type(layer).__name__
    given = [layer.start, layer.end]
    start, end = units.convert(given, LENGTH, f"The extent of {kind}") if units else given
    start = 0.0 if start is None else checks.number(start, f"{kind} start")
    end = max(length, start) if end is None else checks.number(end, f"{kind} end")
    if end < start or (end == start and layer.end is not None):
        raise InputError(f"{kind} must start before it ends, but has start = {start} and end = {end}.")
    return start, end


def _unit_weight(layer: Layer, units: Units | None) -> float:
    name = f"{type(layer).__name__} unit_weight"
    given = getattr(layer, "unit_weight", 0.0) or getattr(type(layer), "unit_weight", 0.0)
    return checks.number(units.convert(given, PER_VOLUME, name) if units else given, name)
