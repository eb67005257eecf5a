"""The rate in each piece of a baseline, and how uncertain it is together with the coefficients."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from mendwise.arrays import Floats, Ints, total_by
from mendwise.models.semiparametric.forecast.pieces import Overlap, Pieces
from mendwise.models.semiparametric.risk.sets import RiskSets
from mendwise.models.stored import stored

NO_FAILURES = 0.5
"""What a piece without a failure is credited with (Jeffreys' prior): none seen is not none possible."""


@stored("piecewise_rates")
@dataclass(frozen=True, eq=False)
class Rates:
    """A parameter vector is the coefficients followed by the pieces' rates, at centred covariates."""

    pieces: Pieces
    beta: Floats
    root: Floats
    """Turns standard normals into errors of the coefficients: one row a normal."""
    rate: Floats
    failures: Floats
    response: Floats
    """How each log rate moves with each of those normals, since the baseline depends on the coefficients."""
    shared: float = 0.0
    """The standard error of all log rates together that comes from devices being unlike."""

    @property
    def dimension(self) -> int:
        return len(self.root) + 1 + len(self.rate)

    def draw(self, normals: Floats | None) -> Floats:
        if normals is None:
            return np.concatenate([self.beta, self.rate])[None]
        errors, common, own = np.split(normals, [len(self.root), len(self.root) + 1], axis=1)
        # Wilson and Hilferty's cube turns a normal into the gamma that a count of failures implies.
        ninth = 1 / (9 * self.failures)
        chance = np.maximum(1 - ninth + own * np.sqrt(ninth), 0.01) ** 3
        moved = np.exp(np.clip(errors @ self.response + common * self.shared, -200, 200))
        return np.hstack([self.beta + errors @ self.root, self.rate * chance * moved])


def relative_risk(predictor: Floats) -> Floats:
    """Capped, so that a count that has run away gives a huge rate and not an infinite one."""
    return np.exp(np.clip(predictor, -250.0, 250.0))


def square_root(covariance: Floats) -> Floats:
    """R with R'R = covariance. It is unique, so draws do not hang on the signs of eigenvectors."""
    size = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    divisor = np.where(size > 0, size, 1.0)
    values, axes = np.linalg.eigh(covariance / divisor / divisor[:, None])
    root: Floats = (axes * np.sqrt(np.maximum(values, 0.0))) @ axes.T * size
    return root


def proportional_rates(
    overlap: Overlap, sets: RiskSets, x: Floats, beta: Floats, covariance: Floats, shared: float
) -> Rates:
    """Failures over exposure weighted by risk. `x` is centred."""
    risk, root = relative_risk(x @ beta), square_root(covariance)
    careful = bool(risk.max() > 1e6 * risk.min())
    exposure, piece = overlap.exposure(risk, careful), overlap.pieces.of_moments(sets)
    failed = coo_array((sets.multiple, (piece[sets.moment], sets.failing)), shape=(len(exposure), len(x)))
    failures = np.maximum(total_by(piece, sets.counts, len(exposure)), NO_FAILURES)
    # A piece's rate is best known at the covariates of its own failures, and pivots about them.
    response = -root @ (failed @ x).T / failures
    return Rates(overlap.pieces, beta, root, failures / exposure, failures, response, shared)


def shared_error(device: Ints, residual: Floats, failures: int) -> float:
    """The relative error of the fleet's count of failures, beyond what Poisson chance explains."""
    scatter = float(np.sum(np.bincount(device, residual) ** 2))
    return math.sqrt(max(scatter - failures, 0.0)) / failures
