"""Our side of each job. The timed call is the whole of `fit`, cutting events into spells included."""

import numpy as np
import workload as w

import mendwise
from mendwise.histories import Events, Histories, Kind


def histories_of(fleet):
    rows, devices = len(fleet.stop), len(fleet.attributes)
    unknown = np.full(rows, np.nan)
    kinds = np.full(rows, Kind.REPAIR, dtype=np.int8)
    return Histories(
        time_unit="hours",
        timezone="UTC",
        device_ids=tuple(map(str, range(devices))),
        entry=np.zeros(devices),
        exit=fleet.stop[w.EVENTS_A_DEVICE - 1 :: w.EVENTS_A_DEVICE],
        exit_date=np.full(devices, np.datetime64("NaT", "us")),
        attributes=dict(zip(w.COVARIATES, fleet.attributes.T.copy(), strict=True)),
        events=Events(fleet.device, fleet.stop, kinds, unknown, unknown, unknown, np.full(rows, None)),
    )


def fitting(fleet, figures=("estimate",), **options):
    histories = histories_of(fleet)

    def call():
        parameters = mendwise.fit(histories, mendwise.FitOptions(**options)).report.parameters
        return [getattr(parameter, figure) for figure in figures for parameter in parameters]

    return call


def andersen_gill(fleet):
    return fitting(fleet, ("estimate", "std_error"), model="ag", covariates=w.COVARIATES)


def nhpp(fleet):
    return fitting(fleet, model="nhpp", covariates=w.COVARIATES)


def kijima(fleet):
    return fitting(fleet, model="virtual_age", repair_effect="kijima1")


def optimum(fleet):
    histories, known = histories_of(fleet), {"shape": w.SHAPE, "scale": w.SCALE, "repair_q": w.KIJIMA_Q}
    fit = mendwise.fit(
        histories, mendwise.FitOptions(model="virtual_age", repair_effect="kijima1", fixed=known)
    )
    asked = {"costs": mendwise.Costs(repair=w.REPAIR_COST, pm=w.PM_COST), "assume_pm": "perfect"}
    return lambda: [
        mendwise.schedule(
            fit, histories, mendwise.ScheduleOptions(**asked, uncertainty=False, seed=seed)
        ).interval
        for seed in w.SEEDS
    ]


if __name__ == "__main__":
    w.measure({job.__name__: job for job in (andersen_gill, nhpp, kijima, optimum)})
