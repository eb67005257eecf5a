"""Failures, spares and budget over a horizon."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from mendwise.arrays import Ints
from mendwise.errors import InvalidInput, Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import in_service, where
from mendwise.histories.records import UNSPECIFIED
from mendwise.models.competing import modes_of
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, no_progress
from mendwise.models.report import finite
from mendwise.planning.availability.results import DeviceForecast, Prediction, TimeToFailure
from mendwise.planning.forecasts.budget import Budget
from mendwise.planning.forecasts.counts import Mixture
from mendwise.planning.forecasts.failures import Failures, failures_of
from mendwise.planning.forecasts.next_failures import NextFailures
from mendwise.planning.forecasts.options import MOST_FORECAST_DEVICES, ForecastOptions
from mendwise.planning.forecasts.results import Forecast, ModeForecast
from mendwise.planning.scenarios.record import find_devices
from mendwise.planning.scenarios.scenarios import scenarios_of
from mendwise.wording import figure, many


def forecast(
    fit: Fit, histories: Histories, options: ForecastOptions, progress: Progress = no_progress
) -> Forecast:
    """Forecast each device from the end of its record, with maintenance going on as on record."""
    options.check()
    histories = where(where(histories, fit.options.where), options.where)
    scenarios, devices = scenarios_of(fit, histories, options), _devices(histories, options)
    recorded, coming = _recorded_modes(fit, histories), NextFailures.empty(len(devices), options.level)
    failures = failures_of(
        scenarios,
        devices,
        options.horizon,
        with_downtime=True,
        periods=options.periods,
        by_mode=bool(recorded),
        examine=coming.add,
        progress=progress,
    )

    @cache
    def figures(count: Mixture) -> tuple[Prediction, int]:
        return count.prediction(options.level), count.quantile(options.service_level)

    modes = dict(sorted(failures.by_mode(recorded).items(), key=lambda pair: (-pair[1].mean, pair[0])))
    budget = Budget(failures, options.horizon, {mode: count.mean for mode, count in modes.items()})
    total, stock = figures(failures.total)
    costs = [period.cost for period in budget.periods if period.cost is not None]
    return Forecast(
        time_unit=histories.time_unit,
        horizon=options.horizon,
        level=options.level,
        service_level=options.service_level,
        failures=total,
        stock=stock,
        pms=sum((task.pms for task in budget.tasks), 0.0),
        cost=sum(costs) if costs else None,
        modes=tuple(
            ModeForecast(
                mode=mode,
                failures=figures(count)[0],
                stock=figures(count)[1],
                cost=finite(count.mean * budget.mode_price(mode)),
            )
            for mode, count in modes.items()
        ),
        tasks=budget.tasks,
        periods=budget.periods,
        devices=tuple(_worst_first(failures, coming)),
        explanation=_explanation(failures, options, total, stock),
        warnings=(
            *scenarios.notices(new=False),
            *_retired(histories, devices),
            *failures.notices(),
            *budget.notices(),
        ),
    )


def _devices(histories: Histories, options: ForecastOptions) -> Ints:
    if options.devices is not None:
        return find_devices(histories, options.devices, most=MOST_FORECAST_DEVICES)
    if len(devices := np.flatnonzero(in_service(histories))) > MOST_FORECAST_DEVICES:
        detail = f"One forecast covers at most {MOST_FORECAST_DEVICES:,} devices. Give `devices` or `where`."
        raise InvalidInput.at("/devices", detail)
    return devices


def _recorded_modes(fit: Fit, histories: Histories) -> dict[str, int]:
    """The failures on record of each mode that the fit covers. Empty if none names a mode."""
    recorded = Counter(modes_of(histories).repeat(histories.events.failures).tolist())
    if fit.options.modes not in (None, "all"):
        return {mode: recorded[mode] for mode in fit.options.modes or ()}
    return {} if recorded.keys() <= {UNSPECIFIED} else dict(recorded)


def _worst_first(failures: Failures, coming: NextFailures) -> Iterator[DeviceForecast]:
    ids, expected = failures.setting.scenarios.histories.device_ids, failures.by_device
    # The two come from different draws, and a chance of one failure cannot exceed their expected number.
    chances = np.minimum(coming.chances, expected)
    for place in np.argsort(-expected, kind="stable").tolist():
        mean, median, lower, upper = map(finite, coming.times[place].tolist())
        yield DeviceForecast(
            id=ids[failures.devices[place]],
            failure_probability=float(chances[place]),
            expected_failures=float(expected[place]),
            time_to_failure=TimeToFailure(mean=mean, median=median, lower=lower, upper=upper),
        )


def _retired(histories: Histories, devices: Ints) -> Iterator[Notice]:
    if len(retired := devices[~in_service(histories)[devices]]):
        names = ", ".join(repr(histories.device_ids[device]) for device in retired[:5])
        yield Notice(
            "not_in_service",
            f"The records of {many(len(retired), 'device')} ({names}{', ...' * (len(retired) > 5)}) end "
            "before the fleet's. Each is forecast from its own end, as if it had stayed in service.",
        )


def _explanation(failures: Failures, options: ForecastOptions, total: Prediction, stock: int) -> str:
    planned = failures.setting.planned
    sentences = [
        f"Expect about {figure(total.mean)} failures on {many(len(failures.devices), 'device')} in the next "
        f"{figure(options.horizon)} {planned.histories.time_unit}, and from {total.lower:,.0f} to "
        f"{total.upper:,.0f} with a chance of {100 * options.level:g}%.",
        f"A stock of {stock:,} covers them with a chance of {100 * options.service_level:g}%.",
    ]
    if planned.tasks:
        sentences.append("PM is taken to go on as on record.")
    if planned.replaces:
        sentences.append("Each failure is met with a replacement, as on record.")
    if np.isfinite(planned.replacement_age):
        sentences.append(
            f"Devices go on being replaced at an age of about {figure(planned.replacement_age)}."
        )
    return " ".join(sentences)
