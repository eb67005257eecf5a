"""The warnings of many groups, each said once."""

from mendwise.planning.backtests.results import Backtest
from mendwise.planning.forecasts.results import Forecast
from mendwise.wording import listed
from mendwise_service.reports.by_group import ByGroup


def warnings_of(site: ByGroup[Forecast] | ByGroup[Backtest]) -> list[str]:
    """Doubts about the record are left out: they stand apart, beside their cures."""
    doubts = {issue.code for issue in site.data_quality}
    groups: dict[str, list[str]] = {}
    for group, reason in site.left_out.items():
        groups.setdefault(f"Left out. {reason}", []).append(group)
    for group, result in site.results.items():
        for notice in result.warnings:
            if notice.code not in doubts:
                groups.setdefault(notice.message, []).append(group)
    count = len(site.results) + len(site.left_out)
    return [f"{listed(names)}: {text}" if len(names) < count else text for text, names in groups.items()]
