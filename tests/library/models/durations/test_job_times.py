import numpy as np
import pytest

from mendwise.histories import Kind, read_histories
from mendwise.models.durations import JobTime, job_time

MIDPOINTS = (np.arange(200_000) + 0.5) / 200_000


def repairs(hours):
    events = [{"type": "repair", "time": i + 1, "downtime_hours": h} for i, h in enumerate(hours)]
    return read_histories([{"id": "a", "events": events}], "days")


def test_downtime_is_never_invented():
    assert job_time(repairs([None, None]), Kind.REPAIR) is None
    assert job_time(repairs([3.0]), Kind.PM) is None


@pytest.mark.parametrize(
    ("family", "shape", "draw"),
    [
        ("lognormal", 0.8, lambda rng: rng.lognormal(2, 0.8, 3000)),
        ("weibull", 2.5, lambda rng: 7 * rng.weibull(2.5, 3000)),
        ("exponential", 1.0, lambda rng: rng.exponential(5, 3000)),
    ],
)
def test_the_true_family_and_shape_are_found(family, shape, draw):
    found = job_time(repairs(draw(np.random.default_rng(1)).tolist()), Kind.REPAIR)
    assert (found.family, found.shape) == (family, pytest.approx(shape, rel=0.04))


@pytest.mark.parametrize(
    "hours",
    [
        [4],
        [0],
        [0, 0, 0],
        [2, 2, 2],
        [0, 0, 6],
        [0, 3, 3, None],
        [1, 9],
        [1, 1, 1, 1, 1.001],
        [0, 1, 2, 4, 9, 60],
    ],
)
def test_draws_average_to_the_recorded_mean(hours):
    found = job_time(repairs(hours), Kind.REPAIR)
    mean = np.mean([h for h in hours if h is not None])
    assert found.mean_hours == pytest.approx(mean)
    assert found.quantile(MIDPOINTS).mean() == pytest.approx(mean, rel=5e-3)
    assert np.isfinite(found.quantile(np.array([0.0, 1.0]))).all()


def test_jobs_without_a_stop_keep_their_share():
    found = job_time(repairs([0, 0, 0, 8, 8]), Kind.REPAIR)
    assert found.quantile(np.array([0.1, 0.59, 0.61, 0.99])) == pytest.approx([0, 0, 8, 8])


def test_overrides():
    u = np.array([0.25, 0.5])
    assert JobTime.fixed(3).quantile(u).tolist() == [3, 3]
    assert JobTime.exponential(3).quantile(u) == pytest.approx(-3 * np.log(1 - u))
