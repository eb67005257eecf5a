"""Adding up jets, one entry a row, into a gradient and an information matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mendwise.arrays import Floats, Ints, total_by
from mendwise.models.autodiff.jets import Jet, Number, value_of
from mendwise.models.estimation.newton import Evaluation


@dataclass(frozen=True, eq=False)
class Chain:
    """A jet variable that is itself `matrix @ vector[span]`.

    Jets then carry one derivative for all the coefficients, and a matrix product spreads it out.
    The variable is negative, so it comes first in any pair.
    """

    variable: int
    span: slice
    matrix: Floats


class Totals:
    """A running sum of weighted rows. With `devices`, it also keeps each device's gradient."""

    def __init__(self, size: int, devices: int = 0) -> None:
        self.value, self.gradient, self.hessian = 0.0, np.zeros(size), np.zeros((size, size))
        self.device_scores = np.zeros((devices, size))

    def add(self, rows: Number, weights: Floats, device: Ints, chain: Chain | None = None) -> None:
        self.value += _weighted_sum(value_of(rows), weights)
        if not isinstance(rows, Jet):
            return
        for variable, slope in rows.first.items():
            if chain and variable == chain.variable:
                self.gradient[chain.span] += (slope * weights) @ chain.matrix
            else:
                self.gradient[variable] += _weighted_sum(slope, weights)
        self.add_curvature(rows, weights, chain)
        if len(self.device_scores):
            self.add_scores(rows, weights, device, chain)

    def add_curvature(self, rows: Number, weights: Floats, chain: Chain | None) -> None:
        for (i, j), bend in rows.second.items() if isinstance(rows, Jet) else ():
            if chain is None or i != chain.variable:
                amount = _weighted_sum(bend, weights)
                self.hessian[i, j] += amount
                self.hessian[j, i] += amount if i != j else 0.0
            elif j == chain.variable:
                self.hessian[chain.span, chain.span] += (chain.matrix.T * (bend * weights)) @ chain.matrix
            else:
                across = (bend * weights) @ chain.matrix
                self.hessian[chain.span, j] += across
                self.hessian[j, chain.span] += across

    def add_scores(self, rows: Number, weights: Floats, device: Ints, chain: Chain | None) -> None:
        devices = len(self.device_scores)
        for variable, slope in rows.first.items() if isinstance(rows, Jet) else ():
            if chain and variable == chain.variable:
                spread = (chain.matrix.T * (slope * weights)).T
                self.device_scores[:, chain.span] += total_by(device, spread, devices)
            else:
                self.device_scores[:, variable] += total_by(device, slope * weights, devices)

    def evaluation(self) -> Evaluation:
        return Evaluation(self.value, self.gradient, -self.hessian)


def _weighted_sum(entries: Any, weights: Floats) -> float:
    return float(
        entries @ weights if isinstance(entries, np.ndarray) and entries.ndim else entries * weights.sum()
    )
