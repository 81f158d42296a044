"""Several bases on one beam, side by side."""

from collections.abc import Iterable, Mapping

from ritz.bases import Basis, Trigonometric
from ritz.beam import Beam
from ritz.convergence import NORMS, Study, study_of
from ritz.inputs import checks, limits
from ritz.problem.capabilities import require_supported
from ritz.problem.loading import Loading, Loads
from ritz.series.admissible import require_basis
from ritz.series.family import Family
from ritz.series.true_error import Reference, TrueError
from ritz.tabulated.comparison import COMPARED_TERMS, BasisComparison, named_bases
from ritz.tabulated.errors import Terms, listed_terms

_EXPORTED = ("terms", "unknowns", *NORMS[:4], "energy_error", "condition")


def compare_bases(
    beam: Beam,
    loads: Loads = (),
    bases: Iterable[Basis] | Mapping[str, Basis] | None = None,
    *,
    terms: Terms = None,
    split: bool = True,
) -> BasisComparison[Study]:
    """A `study` in each of several bases.

    Args:
        beam: The beam.
        loads: One load or several.
        bases: A list, whose members are named by their class, or a dict by name. By default, those that suit of the
            five that fit any ends.
        terms: The numbers of terms. By default they double up to 64.
        split: Whether to use Hill's split. False gives the plain Ritz sum.

    >>> beam = ritz.Beam(length=1, EI=1, k=300, ends="hinged")
    >>> found = ritz.compare_bases(beam, ritz.UniformLoad(1), terms=[4, 8, 16], split=False)
    >>> round(found["FiniteElements"].energy_order), found["FiniteElements"].unknowns.tolist()
    (2, [8, 16, 32])
    """
    require_supported("compare_bases", beam)
    loading = Loading(beam, loads)
    split = checks.flag(split, "split")
    counts = listed_terms(COMPARED_TERMS if terms is None else terms, limits.STRUCTURED_TERMS)
    named = named_bases(bases)
    for basis in named.values():
        require_basis(basis)
    families = {name: Family(loading, basis) for name, basis in named.items()}
    reference = Reference(next(iter(families.values())))
    studies = {name: study_of(TrueError(family, reference), counts, split) for name, family in families.items()}
    kind = "split" if split else "plain"
    heading = [
        f"Error of the {kind} series in each basis, against {next(iter(studies.values())).reference}",
        repr(beam),
    ]
    chosen = studies.get(Trigonometric.__name__)
    notes = [f"Trigonometric is the {type(chosen.basis).__name__} series on this beam."] if chosen else []
    return BasisComparison(studies, heading, notes, beam, _EXPORTED, f"The {kind} series")
