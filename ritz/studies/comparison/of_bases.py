"""Several bases on one problem, side by side."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ritz.bases import Basis, BeamModes, FiniteElements, Polynomials, Splines, Trigonometric
from ritz.beam import Beam
from ritz.convergence import NORMS, Norm, Study, axis_label, listed_terms, study_of
from ritz.errors import InputError
from ritz.inputs import checks, limits
from ritz.numerics.convergence_rate import order_text
from ritz.numerics.values import Array
from ritz.output.tables import Columns, Tabular, rough
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads
from ritz.series.admissible import require_basis
from ritz.series.family import Family
from ritz.series.true_error import Reference, TrueError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TERMS = (2, 4, 8, 16, 32, 64)


@dataclass(frozen=True, eq=False, repr=False)
class BasisComparison(Tabular, Mapping[str, Study]):
    """A `Study` for each name."""

    beam: Beam
    _studies: Mapping[str, Study]

    def __getitem__(self, name: str) -> Study:
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def to_dict(self) -> dict[str, Any]:
        """A row for each basis and number of terms."""
        tables = [each.to_dict() for each in self.values()]
        columns = ("terms", "unknowns", *NORMS[:4], "energy_error", "condition")
        return {
            "basis": [name for name, each in self.items() for _ in each.terms],
            **{column: np.concatenate([table[column] for table in tables]) for column in columns},
        }

    def plot(self, ax: Any = None, *, title: str | None = None, field: Norm = "energy") -> "Axes":
        """Draw the error against the unknowns, with a named line for each basis. Takes and returns matplotlib axes."""
        from ritz.output import charts

        norm = checks.choice(field, "field", NORMS)
        curves = [
            charts.ErrorCurve(name, np.where(each.unknowns > 0, each.unknowns, math.nan), _errors(each, norm))
            for name, each in self.items()
        ]
        return charts.convergence(curves, ax, title or f"The {self._kind} series", "unknowns", axis_label([norm], None))

    @property
    def _kind(self) -> str:
        return "split" if next(iter(self.values())).split else "plain"

    def _report(self) -> list[str | Columns]:
        table: dict[str, list[str]] = {name: [] for name in ("basis", "terms", "unknowns", *NORMS, "condition")}
        for name, each in self.items():
            table["basis"] += [name] * (len(each.terms) + 1)
            table["terms"] += [*map(str, each.terms), "order"]
            table["unknowns"] += [*map(str, each.unknowns), ""]
            table["condition"] += [*map(rough, each.condition), ""]
            for norm, order in (each.order | {"energy": each.energy_order}).items():
                table[norm] += [*map(rough, _errors(each, norm)), order_text(each.kind[norm], order)]
        reference = next(iter(self.values())).reference
        chosen = [
            f"{name} is the {type(each.basis).__name__} series on this beam."
            for name, each in self.items()
            if name == Trigonometric.__name__
        ]
        return [f"Error of the {self._kind} series in each basis, against {reference}", repr(self.beam), table, *chosen]

    SHOWN_ROWS = None


def _errors(study: Study, norm: str) -> Array:
    return study.energy_error if norm == "energy" else study.errors[norm]


def compare_bases(
    beam: Beam,
    loads: Loads = (),
    bases: Iterable[Basis] | Mapping[str, Basis] | None = None,
    *,
    terms: Any = None,
    split: bool = True,
) -> BasisComparison:
    """A `study` in each of the `bases`, by default the five that fit any ends, for N = 2, 4, … 64.

    `bases` is a list, whose members are named by their class, or a dict.

    >>> beam = ritz.Beam(length=1, EI=1, k=300, ends="hinged")
    >>> found = ritz.compare_bases(beam, ritz.UniformLoad(1), terms=[4, 8, 16], split=False)
    >>> round(found["FiniteElements"].energy_order), found["FiniteElements"].unknowns.tolist()
    (2, [8, 16, 32])
    """
    require_supported("compare_bases", beam)
    loading = Loading(beam, loads)
    split = checks.flag(split, "split")
    counts = listed_terms(_TERMS if terms is None else terms, limits.STRUCTURED_TERMS)
    families = {name: Family(loading, basis) for name, basis in named_bases(bases).items()}
    reference = Reference(next(iter(families.values())))
    studies = {name: study_of(TrueError(family, reference), counts, split) for name, family in families.items()}
    return BasisComparison(beam, studies)


def named_bases(bases: Any) -> dict[str, Basis]:
    if bases is None:
        bases = [Trigonometric(), Polynomials(), BeamModes(), Splines(), FiniteElements()]
    listed = list(bases.values() if isinstance(bases, Mapping) else bases if isinstance(bases, Iterable) else [bases])
    for basis in listed or [None]:
        require_basis(basis)
    kinds = [type(basis).__name__ for basis in listed]
    names = [kind if kinds.count(kind) == 1 else repr(basis) for kind, basis in zip(kinds, listed, strict=True)]
    names = list(map(str, bases)) if isinstance(bases, Mapping) else names
    if len(set(names)) < len(names):
        raise InputError("Two of the bases have the same name. Give bases as a dict, with a name for each.")
    return dict(zip(names, listed, strict=True))
