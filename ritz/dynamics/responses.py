"""What the results of the dynamic calls share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ritz.beam import Beam, profile, require_width
from ritz.dynamics.steady import SteadyState
from ritz.errors import InputError
from ritz.inputs import limits
from ritz.inputs.units import Units
from ritz.loads import Load
from ritz.numerics.values import Array
from ritz.output.tables import FilePath, Tabular, as_csv, saved
from ritz.problem.scales import FIELDS, STACKED
from ritz.problem.stations import Jumps, lengths, stations
from ritz.results.functions import QuantityFunctions, is_left


class Response(QuantityFunctions[Any], Tabular):
    """Fields whose leading axes are those of the frequencies or the times."""

    beam: Beam
    """The beam that was solved."""
    loads: tuple[Load, ...]
    """Its loads, in plain numbers."""
    _shape: tuple[int, ...]

    def _values(self, name: str, x: Array, left: bool) -> Array:
        """Shape (frequencies or times, stations)."""
        raise NotImplementedError

    def _field(self, name: str, x: Any, side: str) -> Any:
        beam = self.beam
        given = lengths(beam, x)
        size = given.size * float(np.prod(self._shape))
        limits.require(
            size, limits.PAIRS, "The number of stations times frequencies or times", "Ask for fewer at once."
        )
        at = stations(beam, given.ravel())
        if name in ("soil_reaction", "pressure"):
            if beam.shear_layer:
                raise InputError(f"In dynamics, {name} cannot be combined with a shear_layer.")
            values = self._values("soil_reaction", at, is_left(side))
            if name == "pressure":
                require_width(beam)
                values = values / (profile(beam, "width")(at, is_left(side)) if callable(beam.width) else beam.width)
        else:
            values = self._values(name, at, is_left(side))
        values = values.reshape(self._shape + given.shape)
        return values if values.ndim else values.item()

    @property
    def _names(self) -> Sequence[str]:
        return STACKED if self.beam.GA else FIELDS

    def to_dict(self, x: Any = None) -> dict[str, Any]:
        raise NotImplementedError

    def to_csv(self, path: FilePath | None = None, x: Any = None) -> str:
        """`to_dict(x)` as CSV at full precision.

        Args:
            path: A file to write it to as well, whole or not at all.
            x: The stations, by default those of `to_dict`.
        """
        return saved(as_csv(self._with_units(self.to_dict(x))), path, "CSV")

    def _units(self) -> Units | None:
        return self.beam.prepared.units


class SteadyResponse(Response):
    def __init__(self, steady: SteadyState, shape: tuple[int, ...]) -> None:
        self.beam = steady.beam
        self.loads = steady.loading.given
        self._steady = steady
        self._shape = shape
        self._last: tuple[bytes, bool, Array] | None = None

    @property
    def error(self) -> dict[str, float]:
        """For each field, an estimate of its largest error over its peak along the beam, at the worst frequency."""
        return {name: float(errors.max()) for name, errors in self._errors.items()}

    @property
    def _errors(self) -> dict[str, Array]:
        y, rotation, moment, force = self._steady.errors.T
        either = np.maximum(rotation, force)
        errors = {
            "deflection": y,
            "slope": either if self.beam.GA else rotation,
            "moment": moment,
            "shear": either,
            "rotation": rotation,
        }
        return {name: errors[name] for name in self._names}

    def _values(self, name: str, x: Array, left: bool) -> Array:
        at = Jumps(self.beam, self._steady.loading.possible_jumps).snap(x, left)
        # All the fields come from the same states, and are often asked for in turn.
        if self._last is None or self._last[:2] != (at.tobytes(), left):
            self._last = at.tobytes(), left, self._steady.states(at, left)
        return self._steady.field(name, at, left, self._last[2]).copy()
