"""The table that a paper prints: values against the number of terms."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ritz.inputs.units import Units
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class SeriesValues(Tabular, Mapping[str, Array]):
    """A mapping from the name of each value to its array over `terms`. It prints and exports as a table."""

    terms: Array
    """The numbers of terms."""
    reference: dict[str, float]
    """What each value converges to."""
    _by_name: dict[str, Array]
    heading: str
    _reference_name: str = "converged"
    _system: Units | None = None

    def __getitem__(self, name: str) -> Array:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def to_dict(self) -> dict[str, Any]:
        """A row for each number of terms, and a last one for the reference."""
        columns = {name: [*values.tolist(), self.reference[name]] for name, values in self.items()}
        return {"terms": [*self.terms.tolist(), self._reference_name], **columns}

    def _units(self) -> Units | None:
        return self._system

    def _report(self) -> list[str | Columns]:
        return [self.heading, self._with_units(self.to_dict())]


class ValueArray(np.ndarray[Any, Any], Tabular):
    """An array of values that also prints and exports as their table. Whatever is computed from it is a plain array."""

    series_values: SeriesValues | None = None

    @classmethod
    def of(cls, values: Array, table: SeriesValues) -> "ValueArray":
        array = values.view(cls)
        array.series_values = table
        array.flags.writeable = False
        return array

    def __reduce__(self) -> Any:
        plain = np.asarray(self)
        return (ValueArray.of, (plain, self.series_values)) if self.series_values else plain.__reduce__()

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        def plain(operands: Any) -> tuple[Any, ...]:
            return tuple(np.asarray(each) if isinstance(each, ValueArray) else each for each in operands)

        return getattr(ufunc, method)(
            *plain(inputs), **options | ({"out": plain(options["out"])} if "out" in options else {})
        )

    def to_dict(self) -> dict[str, Any]:
        """A row for each number of terms, and a last one for the reference."""
        return self.series_values.to_dict() if self.series_values else {"value": np.ravel(self).tolist()}

    def _report(self) -> list[str | Columns]:
        return [self.series_values.heading, self.to_dict()] if self.series_values else [repr(self)]

    def __str__(self) -> str:
        return str(self.series_values or np.asarray(self))

    def __repr__(self) -> str:
        return repr(np.asarray(self))
