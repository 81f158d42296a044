"""A number, or several, for every combination of some values: the table that a paper prints."""

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.errors import InputError, RitzError
from ritz.inputs import checks, limits
from ritz.numerics.progress import Progress
from ritz.numerics.values import Array, read_only
from ritz.output.tables import Columns, FilePath, Tabular

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNNAMED = "value"
_MOST_CURVES = 40
_PRINTED_NOTES = 10


@dataclass(frozen=True, eq=False, repr=False)
class ParameterTable(Tabular):
    """Results for every combination of the values of some symbols."""

    grid: Mapping[str, Array]
    """The values that each symbol took, by its name."""
    notes: Sequence[str]
    """The reason for each cell that is NaN."""
    _results: Mapping[str, Array]
    _is_named: bool

    @property
    def values(self) -> Any:
        """An array with an axis for each symbol, and then any of the function's own; or a dict of such arrays."""
        return dict(self._results) if self._is_named else self._results[_UNNAMED]

    def to_dict(self) -> dict[str, Any]:
        """The first symbol down and the second across. Leading columns tell any further tables apart."""
        tables = list(self._tables())
        if len(tables) == 1:
            return tables[0][1]
        stacked: dict[str, list[Any]] = {
            "table": [title for title, table in tables for _ in next(iter(table.values()))]
        }
        return stacked | {name: [cell for _, table in tables for cell in table[name]] for name in tables[0][1]}

    def plot(self, ax: Any = None, name: str | None = None, *, title: str | None = None) -> "Axes":
        """Draw the results against the first symbol, with a curve for each value of the others.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            name: The entry to draw where the function returns a dict, by default the first.
            title: A title for the plot.
        """
        from ritz.output import curves

        chosen = next(iter(self._results)) if name is None else checks.choice(name, "name", self._results)
        first, *others = self.grid
        lines = {}
        for label, values in self._entries(chosen):
            for index in np.ndindex(*values.shape[1:]):
                parts = [label] * (label != chosen) + [self._setting(*each) for each in zip(others, index, strict=True)]
                lines[", ".join(parts) or chosen] = values[:, *index].real
        limits.require(len(lines), _MOST_CURVES, "The number of curves", "Plot a part of .values yourself.")
        return curves.lines(self.grid[first], lines, ax, title, (first, chosen), {"marker": "o", "markersize": 3})

    def _entries(self, name: str) -> Iterator[tuple[str, Array]]:
        """Each number that the function returned under a name, with its label and an axis for each symbol."""
        values = self._results[name]
        for index in np.ndindex(*values.shape[len(self.grid) :]):
            yield " ".join([name, *(str(each + 1) for each in index)]), values[..., *index]

    def _setting(self, symbol: str, index: int) -> str:
        return f"{symbol} = {self.grid[symbol][index]:.10g}"

    def _tables(self) -> Iterator[tuple[str, dict[str, Any]]]:
        first, *others = self.grid
        entries = [entry for name in self._results for entry in self._entries(name)]
        down = {first: self.grid[first].tolist()}
        if not others:
            yield "", down | {label + " " * (label == first): values.tolist() for label, values in entries}
            return
        for label, values in entries:
            for index in np.ndindex(*values.shape[2:]):
                title = ", ".join([label, *(self._setting(*each) for each in zip(others[1:], index, strict=True))])
                across = {self._setting(others[0], j): values[:, j][:, *index].tolist() for j in range(values.shape[1])}
                yield title, down | across

    def _report(self) -> list[str | Columns]:
        tables = list(self._tables())
        parts: list[str | Columns] = [f"Sweep over {' and '.join(self.grid)}"]
        for title, table in tables:
            parts += [title, table] if len(tables) > 1 or (title and self._is_named) else [table]
        more = len(self.notes) - _PRINTED_NOTES
        return [*parts, *self.notes[:_PRINTED_NOTES], *[f"There are {more} more in .notes."] * (more > 0)]

    def to_latex(self, path: FilePath | None = None, **options: Any) -> str:
        """The table as LaTeX. Several tables become one, whose first column tells them apart.

        Args:
            path: A file to write it to as well, whole or not at all.
            **options: `digits`, `columns`, `caption` and `label`, as in the `to_latex` of every other result.
        """
        options["columns"] = options.get("columns") or list(self.to_dict())
        return Tabular.to_latex(self, path, **options)


def sweep(solve: Callable[[dict[str, float]], Any], given: Mapping[str, Any]) -> ParameterTable:
    grid = {name: read_only(checks.array(values, f"The values of {name}")) for name, values in given.items()}
    for name, values in grid.items():
        if values.ndim != 1 or len({f"{each:.10g}" for each in values}) < max(len(values), 1):
            raise InputError(
                f"The values of {name} must be a list of different numbers, not {reprlib.repr(given[name])}."
            )
    shape = tuple(map(len, grid.values()))
    limits.require(math.prod(shape), limits.FUNCTIONAL_SWEEP_CELLS, "The number of cells", "Take fewer values.")
    cells: list[dict[str, Array] | None] = []
    notes = []
    is_named = False
    with Progress("Sweeping", math.prod(shape)) as progress:
        for numbers in product(*(values.tolist() for values in grid.values())):
            setting = dict(zip(grid, numbers, strict=True))
            result, reason = _attempt(solve, setting)
            is_named |= isinstance(result, Mapping)
            cells.append(None if result is None else _as_arrays(result))
            if result is None:
                notes.append(f"At {', '.join(f'{name} = {value:.10g}' for name, value in setting.items())}: {reason}")
            progress.advance()
    return ParameterTable(grid, notes, _stacked(cells, shape), is_named)


def _attempt(solve: Callable[[dict[str, float]], Any], setting: dict[str, float]) -> tuple[Any, str]:
    try:
        return solve(setting), "The function returned None."
    except RitzError as problem:
        return None, str(problem)


def _as_arrays(result: Any) -> dict[str, Array]:
    arrays = {}
    for name, value in (result if isinstance(result, Mapping) and result else {_UNNAMED: result}).items():
        try:
            array = np.array(math.nan if value is None else value, complex)
        except (TypeError, ValueError):
            array = np.empty(0)
        if isinstance(value, str) or not array.size:
            raise InputError(
                f"The function must return a number, an array, or a dict of them, not {reprlib.repr(result)}."
            )
        arrays[str(name)] = array if np.iscomplexobj(value) else array.real
    return arrays


def _stacked(cells: list[dict[str, Array] | None], shape: tuple[int, ...]) -> dict[str, Array]:
    solved = [cell for cell in cells if cell is not None] or [{_UNNAMED: np.array(math.nan)}]
    shapes = {name: array.shape for name, array in solved[0].items()}
    if any({name: array.shape for name, array in cell.items()} != shapes for cell in solved):
        raise InputError("The function must return the same names and shapes for every combination.")
    return {
        name: read_only(
            np.reshape([np.full(own, math.nan) if cell is None else cell[name] for cell in cells], shape + own)
        )
        for name, own in shapes.items()
    }
