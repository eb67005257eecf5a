"""The warning for intervals that lean on a large sample which the record does not give."""

from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.histories.periods import has_periods
from mendwise.inference.intervals import by_device
from mendwise.models.report import FitReport

_FAILURES_PER_PARAMETER = 30


def small_sample(histories: Histories, report: FitReport, simulable: bool) -> list[Notice]:
    estimated = sum(not estimate.fixed for estimate in report.parameters)
    if report.failure_count >= _FAILURES_PER_PARAMETER * estimated:
        return []
    counted = "job" if report.model == "duration" else "failure"
    message = (
        f"With {report.failure_count} {counted}{'s' * (report.failure_count > 1)} for {estimated} "
        f"parameter{'s' * (estimated > 1)}, these intervals and p-values can be too confident. "
    )
    if has_periods(histories) and report.model != "duration":
        return [Notice("small_sample", message + '`intervals: "profile"` gives better limits.')]
    if simulable or by_device.observed_devices(histories) >= by_device.FEWEST_DEVICES:
        return [Notice("small_sample", message + 'Ask for `intervals: "bootstrap"`.')]
    cure = 'A parametric baseline with `intervals: "bootstrap"` and the model\'s variance corrects for that.'
    return [Notice("small_sample", message + cure)]
