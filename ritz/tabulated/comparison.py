"""Several bases on one problem, side by side."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ritz.bases import BeamModes, FiniteElements, Polynomials, Splines, Trigonometric
from ritz.errors import InputError
from ritz.output.tables import Columns, Tabular
from ritz.tabulated.errors import TermStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COMPARED_TERMS = (2, 4, 8, 16, 32, 64)
AnyStudy = TypeVar("AnyStudy", bound=TermStudy)


class UnsuitableBasisError(InputError):
    """The basis cannot converge to the solution of this problem."""


@dataclass(frozen=True, eq=False, repr=False)
class BasisComparison(Tabular, Mapping[str, AnyStudy], Generic[AnyStudy]):
    """A mapping from the name of each basis to its study."""

    _studies: Mapping[str, AnyStudy]
    _heading: Sequence[str]
    notes: Sequence[str] = ()
    """Why any of the default bases is left out."""
    beam: Any = None
    """The `Beam`, or None for a `Functional`."""
    _exported: Sequence[str] | None = None
    """The columns of `to_dict`, if not all those of a study."""
    _title: str | None = None

    SHOWN_ROWS = None

    def __getitem__(self, name: str) -> AnyStudy:
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def to_dict(self) -> dict[str, Any]:
        """A row for each basis and number of terms."""
        stacked = self._stacked([each.to_dict() for each in self.values()])
        return {"basis": stacked.pop("basis"), **{name: np.array(stacked[name]) for name in self._exported or stacked}}

    def plot(self, ax: Any = None, *, title: str | None = None, field: Any = None) -> "Axes":
        """Draw the error against the unknowns, with a named line for each basis.

        Args:
            ax: The matplotlib axes to draw on, which are returned. By default they are new.
            title: A title for the plot.
            field: A field of a `Beam`, by default its energy, or the number of an eigenvalue.
        """
        from ritz.output import charts

        curves = []
        for name, study in self.items():
            unknowns, errors, label = study.curve_to_compare(field)
            curves.append(charts.ErrorCurve(name, np.where(unknowns > 0, unknowns, math.nan), errors))
        return charts.convergence(curves, ax, title or self._title, "unknowns", label)

    def _stacked(self, tables: list[dict[str, Any]]) -> dict[str, Any]:
        names = [name for name, table in zip(self, tables, strict=True) for _ in table["terms"]]
        return {"basis": names, **{column: [cell for each in tables for cell in each[column]] for column in tables[0]}}

    def _report(self) -> list[str | Columns]:
        footnotes = dict.fromkeys(note for each in self.values() for note in each.error_table.footnotes)
        return [*self._heading, self._stacked([each.table() for each in self.values()]), *footnotes, *self.notes]


def studies_in(bases: Any, study: Callable[[Any], AnyStudy]) -> tuple[dict[str, AnyStudy], list[str]]:
    """A study in each of the bases, by name, and a note on each default basis that does not suit the problem."""
    studies = {}
    notes = []
    for name, basis in named_bases(bases).items():
        try:
            studies[name] = study(basis)
        except UnsuitableBasisError as problem:
            if bases is not None:
                raise
            notes.append(f"{name} is left out. {problem}")
    if not studies:
        raise InputError(f"No basis suits this energy. {notes[0]}")
    return studies, notes


def named_bases(bases: Any) -> dict[str, Any]:
    """From a dict by name, or from a list whose members are named by their class. By default, the five for any ends."""
    if bases is None:
        bases = [Trigonometric(), Polynomials(), BeamModes(), Splines(), FiniteElements()]
    listed = list(bases.values() if isinstance(bases, Mapping) else bases if isinstance(bases, Iterable) else [bases])
    if not listed or (any(basis is None for basis in listed) and not isinstance(bases, Mapping)):
        raise InputError(f"bases must hold instances of ritz.Basis, such as ritz.Sine(), and is {bases!r}.")
    kinds = [type(basis).__name__ for basis in listed]
    names = [kind if kinds.count(kind) == 1 else repr(basis) for kind, basis in zip(kinds, listed, strict=True)]
    names = list(map(str, bases)) if isinstance(bases, Mapping) else names
    if len(set(names)) < len(names):
        raise InputError("Two of the bases have the same name. Give bases as a dict, with a name for each.")
    return dict(zip(names, listed, strict=True))
