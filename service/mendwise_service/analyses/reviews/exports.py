"""A review's rows as a table."""

from collections.abc import Callable
from typing import Any

from mendwise.planning.reviews.results import Review, TaskRow
from mendwise_service.core.spreadsheets.table import Table

_COLUMNS: dict[str, Callable[[TaskRow], Any]] = {
    "group": lambda row: row.group,
    "subgroup": lambda row: row.subgroup,
    "task": lambda row: row.task,
    "verdict": lambda row: row.verdict,
    "current_interval": lambda row: row.current_interval,
    "interval": lambda row: row.interval,
    "every": lambda row: row.recurrence and row.recurrence.every,
    "unit": lambda row: row.recurrence and row.recurrence.unit,
    "periodicity": lambda row: row.recurrence and row.recurrence.name,
    "best_interval": lambda row: row.best_interval,
    "saving_per_year": lambda row: row.saving_per_year and row.saving_per_year.mean,
    "saving_lower": lambda row: row.saving_per_year and row.saving_per_year.lower,
    "saving_upper": lambda row: row.saving_per_year and row.saving_per_year.upper,
    "saving_probability": lambda row: row.saving_probability,
    "serves": lambda row: "; ".join(row.serves),
    "trial_interval": lambda row: row.trial and row.trial.interval,
    "trial_review_after": lambda row: row.trial and row.trial.review_after,
    "trial_devices": lambda row: row.trial and "; ".join(row.trial.devices),
    "explanation": lambda row: row.explanation,
    "warnings": lambda row: " ".join(warning.message for warning in row.warnings),
    "in_service": lambda row: row.in_service,
    "devices": lambda row: "; ".join(row.devices),
}


def as_table(review: Review) -> Table:
    rows = (tuple(_rounded(cell(row)) for cell in _COLUMNS.values()) for row in review.tasks)
    return Table(tuple(_COLUMNS), rows)


def _rounded(value: Any) -> Any:
    return float(f"{value:.6g}") if isinstance(value, float) else value
