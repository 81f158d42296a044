"""The table that a paper prints: the value of each field against the number of terms."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ritz.inputs.units import Units
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class SeriesValues(Tabular, Mapping[str, Array]):
    """`values[field]` is an array over `terms`, and `reference[field]` is what it converges to."""

    terms: Array
    reference: dict[str, float]
    _by_field: dict[str, Array]
    _heading: str
    _reference_name: str
    _system: Units | None

    def __getitem__(self, field: str) -> Array:
        return self._by_field[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_field)

    def __len__(self) -> int:
        return len(self._by_field)

    def to_dict(self) -> dict[str, Any]:
        """A row for each number of terms, and a last one for the reference."""
        columns = {field: [*values.tolist(), self.reference[field]] for field, values in self.items()}
        return {"terms": [*self.terms.tolist(), self._reference_name], **columns}

    def _units(self) -> Units | None:
        return self._system

    def _report(self) -> list[str | Columns]:
        return [self._heading, self._with_units(self.to_dict())]
