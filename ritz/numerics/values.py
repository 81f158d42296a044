"""The array type, and helpers for values that do not change."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def store(instance: object, **values: Any) -> None:
    """Fill the fields of a frozen dataclass while it is being built."""
    vars(instance).update(values)


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
