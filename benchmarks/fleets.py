"""A large simulated fleet: 20 events a device, 5 covariates, wear-out, minimal repair and imperfect PM."""

import numpy as np

from mendwise.histories import Events, Histories, Kind

EVENTS_A_DEVICE = 20
EFFECTS = np.array([0.3, -0.2, 0.1, 0.0, 0.15])
COVARIATES = [f"x{index}" for index in range(len(EFFECTS))]


def maintained_fleet(events):
    rng, devices = np.random.default_rng(0), events // EVENTS_A_DEVICE
    attributes = rng.normal(size=(devices, len(EFFECTS)))
    risk, interval = np.exp(attributes @ EFFECTS), rng.uniform(80, 200, devices)
    virtual_age, until_pm, gaps, kinds = np.zeros(devices), interval, [], []
    for _ in range(EVENTS_A_DEVICE):
        life = np.sqrt(virtual_age**2 + 100**2 * rng.exponential(size=devices) / risk) - virtual_age
        failed, gap = life < until_pm, np.minimum(life, until_pm)
        virtual_age = (virtual_age + gap) * np.where(failed, 1, 0.3)
        until_pm = np.where(failed, until_pm - gap, interval)
        gaps.append(gap)
        kinds.append(np.where(failed, Kind.REPAIR, Kind.PM).astype(np.int8))
    ages, unknown = np.cumsum(gaps, axis=0).T, np.full(devices * EVENTS_A_DEVICE, np.nan)
    device, modes = np.arange(devices).repeat(EVENTS_A_DEVICE), np.full(len(unknown), None)
    return Histories(
        time_unit="hours",
        timezone="UTC",
        device_ids=tuple(f"D{number}" for number in range(devices)),
        entry=np.zeros(devices),
        exit=ages[:, -1].copy(),
        exit_date=np.full(devices, np.datetime64("NaT", "us")),
        attributes=dict(zip(COVARIATES, attributes.T.copy(), strict=True)),
        events=Events(device, ages.ravel(), np.transpose(kinds).ravel(), unknown, unknown, unknown, modes),
    )


def as_devices(histories):
    """The same fleet in the JSON form of the HTTP API."""
    ages = histories.events.time.reshape(-1, EVENTS_A_DEVICE)
    kinds = histories.events.kind.reshape(-1, EVENTS_A_DEVICE)
    for number, name in enumerate(histories.device_ids):
        history = enumerate(zip(kinds[number].tolist(), ages[number].tolist(), strict=True))
        yield {
            "id": name,
            "attributes": {key: float(values[number]) for key, values in histories.attributes.items()},
            "events": [
                {"id": f"WO-{i}", "type": ("repair", "pm")[kind], "time": age} for i, (kind, age) in history
            ],
        }
