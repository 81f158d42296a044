"""What loads, supports, tables and layers share: they check their numbers, or wait for a beam's units to do so."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from ritz.inputs.checks import QuantityError
from ritz.inputs.keywords import ChecksKeywords
from ritz.inputs.units import Dimension, Units, as_typed
from ritz.numerics.values import store


class Trace(NamedTuple):
    """Where a part came from, for a calculation sheet. `typed` has each value that came with units, as it was given."""

    typed: Mapping[str, str] = {}
    source: str = ""
    case: str = ""
    factor: float = 1.0
    unfactored: Any = None


class Part(ChecksKeywords):
    """The base of a frozen dataclass whose fields may hold pint quantities."""

    DIMENSIONS: ClassVar[Mapping[str, Dimension]] = {}
    awaits_units = False
    trace = Trace()

    def traced(self, **changes: Any) -> Self:
        """A copy that is equal, and knows this much more of where it came from."""
        copied = object.__new__(type(self))
        store(copied, **vars(self) | {"trace": self.trace._replace(**changes)})
        return copied

    def __post_init__(self) -> None:
        try:
            self._check()
        except QuantityError:
            store(self, awaits_units=True)

    def __repr__(self) -> str:
        """A field that is marked `repr=False` is shown only where it has been set."""
        part: Any = self
        fields = dataclasses.fields(part) if dataclasses.is_dataclass(part) else ()
        shown = [
            field
            for field in sorted(fields, key=lambda field: bool(field.kw_only))
            if field.repr or _is_set(self, field)
        ]
        return (
            f"{type(self).__qualname__}({', '.join(f'{field.name}={getattr(self, field.name)!r}' for field in shown)})"
        )

    def _check(self) -> None:
        """Refuse bad fields, and store the others as plain numbers."""

    def in_units(self, units: Units | None) -> Self:
        """This part in plain numbers. Without `units`, a quantity in it is refused."""
        if not self.awaits_units:
            return self
        converted: Any = self if units is None else self._converted(units)
        if converted.awaits_units:
            type(self)._check(converted)  # noqa: SLF001
        typed = {
            name: as_typed(value)
            for name, value in vars(self).items()
            if name not in ("name", "trace") and as_typed(value)
        }
        return converted.traced(**self.trace._asdict() | {"typed": typed})  # type: ignore[no-any-return]

    def _converted(self, units: Units) -> Self:
        kind = type(self).__name__
        changes = {
            name: units.convert(getattr(self, name), dimension, f"{kind} {name}")
            for name, dimension in self.DIMENSIONS.items()
        }
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


def _is_set(part: Part, field: "dataclasses.Field[Any]") -> bool:
    return field.init and bool(getattr(part, field.name) != field.default)
