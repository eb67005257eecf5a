"""What the columns of a regression are called, and which of them the data can estimate."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.errors import InvalidInput, Notice, json_pointer
from mendwise.models.design import not_estimable
from mendwise.models.report import Estimate, covariance_rows, exp_or_none

_FEW_DEVICES = 20


class Label(NamedTuple):
    name: str
    stratum: str | None = None

    def __str__(self) -> str:
        return self.name if self.stratum is None else f"{self.name}@{self.stratum}"


def held_values(labels: Sequence[Label], fixed: Mapping[str, float]) -> tuple[Flags, Floats]:
    """Which coefficients are fixed, and at what. `name` holds one in every stratum, `name@2` in one."""
    known = dict.fromkeys([*(label.name for label in labels), *map(str, labels)])
    for name in fixed:
        if name not in known:
            pointer = json_pointer("fixed", name)
            has = ", ".join(known) or "none"
            raise InvalidInput.at(pointer, f"This model has no parameter {name!r}. It has {has}.")
    values = np.array([fixed.get(str(label), fixed.get(label.name, np.nan)) for label in labels], dtype=float)
    return ~np.isnan(values), np.nan_to_num(values)


def dropped(labels: Sequence[Label], which: Flags) -> tuple[Notice, ...]:
    why = "among the devices at risk at each failure it is constant, or repeats other covariates"
    return tuple(not_estimable(str(labels[index]), why) for index in np.flatnonzero(which).tolist())


def unestimated(label: Label, held: bool, value: float) -> Estimate:
    """The entry of a coefficient that was fixed, or for which no estimate was found."""
    if not held:
        return Estimate(name=label.name, stratum=label.stratum)
    value = float(value)
    return Estimate(
        name=label.name, stratum=label.stratum, estimate=value, ratio=exp_or_none(value), fixed=True
    )


def reported_covariance(
    covariance: Floats, known: Flags, shown: Flags
) -> tuple[tuple[float | None, ...], ...]:
    """Of the coefficients that were not dropped. One without a `known` value has no entries."""
    return covariance_rows(np.where(np.outer(known, known), covariance, np.nan)[np.ix_(shown, shown)])


def inverse(matrix: Floats) -> Floats:
    """The pseudo-inverse of a symmetric matrix whose rows may be in very different units."""
    size = np.sqrt(np.abs(np.diag(matrix))) + 1e-150
    scaled = matrix / size / size[:, None]
    values, axes = np.linalg.eigh(scaled if np.isfinite(scaled).all() else np.nan_to_num(scaled))
    kept = np.abs(values) > 1e-14 * np.abs(values).max(initial=0)
    axes = axes[:, kept] / size[:, None]
    inverted: Floats = axes / values[kept] @ axes.T
    return inverted


def clustering_holds(scores: Floats, information: Floats) -> tuple[bool, tuple[Notice, ...]]:
    """Whether the devices' `scores` vary in every direction, as a clustered variance needs them to."""
    devices, count = int(scores.any(axis=1).sum()), scores.shape[1]
    if count and (
        devices <= count or np.linalg.eigvals(inverse(information) @ (scores.T @ scores)).real.min() < 1e-6
    ):
        message = (
            "Too few devices differ in these covariates for a variance clustered by device, so the model's "
            "own variance is given. It treats the failures of one device as independent."
        )
        return False, (Notice("model_variance", message),)
    message = (
        f"A variance clustered on only {devices} devices is often too small. Compare it with "
        '`variance: "model"`, and trust the wider interval.'
    )
    return True, (Notice("few_devices", message),) if count and devices < _FEW_DEVICES else ()
