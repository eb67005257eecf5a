"""A forecast: failures, stock and budget, and the devices that will fail most."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mendwise.planning.availability.results import DeviceForecast
from mendwise.planning.forecasts.results import Forecast, ModeForecast, Period
from mendwise.wording import figure, many, rough
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.reports import formats
from mendwise_service.reports.by_group import ByGroup
from mendwise_service.reports.charts.forecasts import budget_charts
from mendwise_service.reports.documents.warnings import warnings_of
from mendwise_service.reports.rendering import Document


@dataclass(frozen=True)
class Risk:
    group: str
    device: DeviceForecast


def by_risk(site: ByGroup[Forecast]) -> list[Risk]:
    """By expected failures, since over a long horizon most devices are all but sure to have one."""
    risks = (Risk(group, device) for group, forecast in site.results.items() for device in forecast.devices)
    return sorted(risks, key=lambda risk: -risk.device.expected_failures)


def headline(site: ByGroup[Forecast]) -> str:
    first, total = next(iter(site.results.values())), sum(f.failures.mean for f in site.results.values())
    count = figure(round(total)) if total >= 10 else rough(total)
    period = formats.span(first.horizon, first.time_unit)
    return f"Expect about {count} failure{'s' * (count != '1')} in the next {period}"


def forecast_document(site: ByGroup[Forecast]) -> Document:
    forecasts, risks = list(site.results.values()), by_risk(site)
    periods = [_added(same) for same in zip(*(forecast.periods for forecast in forecasts), strict=True)]
    context = {
        "site": site,
        "first": forecasts[0],
        "headline": headline(site),
        "cost": _known_total(forecast.cost for forecast in forecasts),
        "pms": sum(forecast.pms for forecast in forecasts),
        "periods": periods,
        "charts": budget_charts(periods, forecasts[0].time_unit),
        "risks": risks,
        "warnings": warnings_of(site),
        "issues": site.data_quality,
    }
    size = f"{many(len(risks), 'device')} in service"
    return Document("forecast", "Forecast", size, context, lambda: _sheets(site))


def _added(periods: tuple[Period, ...]) -> Period:
    return replace(
        periods[0],
        failures=sum(period.failures for period in periods),
        pms=sum(period.pms for period in periods),
        cost=_known_total(period.cost for period in periods),
    )


def _known_total(costs: Iterable[float | None]) -> float | None:
    """None unless every part has a price, lest a part pass for the whole."""
    every = list(costs)
    return None if None in every else sum(filter(None, every))


def _whole_and_modes(forecast: Forecast) -> list[tuple[str, Forecast | ModeForecast]]:
    return [("(all)", forecast), *((each.mode, each) for each in forecast.modes)]


def _sheets(site: ByGroup[Forecast]) -> Mapping[str, Table]:
    groups = site.results.items()
    devices = (
        (risk.device.id, risk.group, risk.device.expected_failures, risk.device.failure_probability)
        for risk in by_risk(site)
    )
    stock = (
        (group, mode, part.failures.mean, part.failures.lower, part.failures.upper, part.stock)
        for group, forecast in groups
        for mode, part in _whole_and_modes(forecast)
    )
    budget = (
        (group, period.until, period.until_date, period.failures, period.pms, period.cost)
        for group, forecast in groups
        for period in forecast.periods
    )
    notes = [*(f"{group}: {forecast.explanation}" for group, forecast in groups), *warnings_of(site)]
    return {
        "Devices": Table(("device", "group", "expected_failures", "failure_probability"), devices),
        "Stock": Table(("group", "mode", "failures", "lower", "upper", "stock"), stock),
        "Budget": Table(("group", "until", "until_date", "failures", "pms", "cost"), budget),
        "Notes": Table(("message",), ([note] for note in (*notes, *(i.message for i in site.data_quality)))),
    }
