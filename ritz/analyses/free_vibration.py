"""All the modes of a symmetric system among some trial functions, from dense matrices, ready to be integrated in time.

Each spring has its extension as a further unknown, scaled to unit energy, so that a very stiff one costs no digits.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import norm

from ritz.analyses.modal import MASSLESS, Decoupled, decouple
from ritz.discrete.forms import Form
from ritz.discrete.pieces import Pieces
from ritz.discrete.system import System
from ritz.errors import InputError
from ritz.numerics.precision import EPSILON
from ritz.numerics.values import Array

_MET = 1e-7
"""A constraint that is this nearly met by a series, or implied by the others, is left out."""
_NO_PART = 1e-14
"""A function with so small a share in every constraint has none, but for round-off."""
_WEIGHTLESS = 1e-10
"""With masses at points alone, a mode whose 1 / ω² is below this share of the largest has no mass."""
_PROPORTIONAL = 1e-12
"""The round-off in the coefficients of a damping that is a multiple of the mass."""


class NoFreedomError(InputError):
    """The constraints allow no motion of the trial functions."""


class TrialFunctions(NamedTuple):
    """Each column of `coefficients`, which may be sparse, is a function on the pieces of the `space`.

    The functions of a series are continuous already. Any others must be scaled to an energy of about 1.
    """

    space: Pieces
    coefficients: Any
    is_series: bool

    @property
    def size(self) -> int:
        return int(self.coefficients.shape[1])

    def matrix(self, form: Form, with_points: bool = True) -> Any:
        """The matrix of the form among these functions."""
        functions = self.coefficients
        numbers = np.arange(len(form.blocks) + 1)
        if self.is_series:
            products = (form.blocks @ functions.reshape(len(form.blocks), -1, self.size)).reshape(-1, self.size)
        else:
            products = sparse.bsr_array((form.blocks, numbers[:-1], numbers)).tocsr() @ functions
        matrix = functions.T @ products
        if with_points and form.rows is not None:
            rows = form.rows @ functions
            matrix = matrix + rows.T @ (sparse.csr_array(form.coupling) @ rows)
        return matrix if self.is_series else sparse.csr_array(matrix)


def modes_of(system: System, trial: TrialFunctions, most: int | None = None) -> Decoupled:
    """All the modes, or the lowest `most`, as coefficients on the space. Its springs at points must be separate.

    It raises `LinAlgError` if the stiffness is not positive definite in floats.
    """
    rest = system.at_rest()
    stiffness, damping, mass = system.stiffness(rest), system.damping(rest), system.mass(rest)
    along_the_span = trial.matrix(stiffness, with_points=False)
    allowed = _AllowedMotions(trial, stiffness, np.abs(along_the_span.diagonal()))
    if not allowed.count:
        raise NoFreedomError
    ratio = _multiple_of(mass, damping)
    # The static response to a force at each dashpot is kept, so that the shear can jump there.
    forces = None if damping.rows is None else allowed.rows(damping.rows @ trial.coefficients).T
    modes = decouple(
        allowed.reduced(along_the_span, with_springs=True),
        allowed.reduced(trial.matrix(mass)),
        allowed.reduced(trial.matrix(damping)) if ratio is None else ratio,
        most,
        forces,
        MASSLESS if mass.coefficients else _WEIGHTLESS,
    )
    return modes._replace(shapes=trial.coefficients @ allowed.expanded(modes.shapes))


def _multiple_of(mass: Form, damping: Form) -> float | None:
    """The number by which the mass is multiplied to give the damping, if there is one."""
    if damping.is_zero:
        return 0.0
    if damping.rows is not None or mass.rows is not None or damping.coefficients.keys() != mass.coefficients.keys():
        return None
    masses, dampings = (np.array([form.coefficients[pair] for pair in mass.coefficients]) for form in (mass, damping))
    ratio = float(dampings.sum() / masses.sum())
    return ratio if (np.abs(dampings - ratio * masses) <= _PROPORTIONAL * np.abs(dampings)).all() else None


class _AllowedMotions:
    """A basis of the motions that meet the constraints, with the extension of each spring among their unknowns.

    Most functions vanish at the ends of their pieces. Those have no part in any constraint, and stay as they are.
    """

    def __init__(self, trial: TrialFunctions, stiffness: Form, energies: Array) -> None:
        scales = 1 / np.sqrt(energies.clip(EPSILON * energies.max())) if trial.is_series else np.ones(trial.size)
        rows = self._conditions(trial, stiffness, scales)
        is_linked = np.abs(rows[:, : trial.size]).max(axis=0, initial=0) > _NO_PART
        self.linked, self.free = np.flatnonzero(is_linked), np.flatnonzero(~is_linked)
        columns = np.r_[self.linked, trial.size : rows.shape[1]]
        basis, triangle, _ = linalg.qr(rows[:, columns].T, pivoting=True, check_finite=False)
        rank = int((np.abs(triangle.diagonal()) > (_MET if trial.is_series else 0)).sum())
        self.mixtures = basis[: len(self.linked), rank:] * scales[self.linked, None]
        self.extensions = basis[len(self.linked) :, rank:]
        self.scales = scales[self.free]
        self.count = self.mixtures.shape[1] + len(self.free)

    @staticmethod
    def _conditions(trial: TrialFunctions, stiffness: Form, scales: Array) -> Array:
        """A row of unit length for each constraint and each spring, on the functions and then on the extensions."""
        space = trial.space
        links = space.constraints[: len(space.problem.held_rows)] if trial.is_series else space.constraints
        flexibilities = np.zeros(0)
        if stiffness.coupling is not None:
            links, flexibilities = sparse.vstack([links, stiffness.rows], "csr"), stiffness.coupling.diagonal() ** -0.5
        on_functions = links @ trial.coefficients
        on_functions = on_functions if trial.is_series else on_functions.toarray()
        on_extensions = -np.eye(len(on_functions))[:, len(on_functions) - len(flexibilities) :] * flexibilities
        rows = np.hstack([on_functions * scales, on_extensions])
        sizes = np.linalg.norm(rows, axis=1)
        if trial.is_series:  # Every function may vanish at a support, and leave only noise in its row.
            peaks = np.abs(trial.coefficients * scales).max() * norm(links, axis=1)
            sizes[sizes <= _MET * peaks] = np.inf
        return np.asarray(rows / sizes[:, None])

    def rows(self, matrix: Any) -> Array:
        """The matrix, with a column for each allowed motion in place of each function."""
        free = matrix[:, self.free]
        dense = free.toarray() if sparse.issparse(free) else free
        return np.hstack([matrix[:, self.linked] @ self.mixtures, dense * self.scales])

    def reduced(self, matrix: Any, with_springs: bool = False) -> Array:
        """A symmetric matrix among the allowed motions."""
        lower = self.rows(matrix[self.free]) * self.scales[:, None]
        count = self.mixtures.shape[1]
        corner = self.mixtures.T @ (matrix[self.linked][:, self.linked] @ self.mixtures)
        if with_springs:
            corner += self.extensions.T @ self.extensions
        return np.vstack([np.hstack([corner, lower[:, :count].T]), lower])

    def expanded(self, amounts: Array) -> Array:
        """The coefficients of the functions, for the amounts of the allowed motions in each column."""
        count = self.mixtures.shape[1]
        shapes = np.empty((len(self.linked) + len(self.free), amounts.shape[1]))
        shapes[self.linked] = self.mixtures @ amounts[:count]
        shapes[self.free] = self.scales[:, None] * amounts[count:]
        return shapes
