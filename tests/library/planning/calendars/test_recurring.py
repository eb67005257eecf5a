from collections import Counter
from datetime import date

import mendwise
from mendwise.planning.calendars.recurring import RecurringJob, date_jobs
from tests.support.planning import codes
from tests.support.small_fleets import device

MONDAY = date(2027, 1, 4)
FLEET = mendwise.read_histories([device(number, until=100) for number in range(12)], "days")


def job(device=0, task="oil", interval=28.0, since=0.0, **more):
    return RecurringJob(
        device=device, task=task, interval=interval, since=since, **{"labor_hours": 4.0, **more}
    )


def dated(jobs, together=False, **options):
    return date_jobs(
        jobs, FLEET, mendwise.CalendarOptions(start=MONDAY, **{"days": 120, **options}), together
    )


def days(result, task="oil", device="0"):
    return [(e.date - MONDAY).days for e in result.entries if (e.task, e.device) == (task, device)]


def test_jobs_keep_their_intervals_and_leave_weekends_for_the_day_before():
    result = dated([job(since=40), job(task="belt", interval=50, since=17)])
    assert (days(result), days(result, "belt")) == ([0, 28, 56, 84, 112], [32, 81])


def test_tasks_share_the_visits_of_the_most_frequent():
    assert days(dated([job(), job(task="belt", interval=56, since=20)], together=True), "belt") == [28, 84]


def test_a_rush_is_spread_within_the_crews_hours_and_required_jobs_are_not_late():
    jobs = [job(number, labor_hours=2.0 + number % 3, required=number == 11) for number in range(12)]
    result = dated(jobs, crew_hours_per_day=6, crew_hours_per_week=24)
    by_day, by_week = Counter(), Counter()
    for entry in result.entries:
        by_day[entry.date] += entry.labor_hours
        by_week[entry.date.isocalendar().week] += entry.labor_hours
    assert (max(by_day.values()) <= 6, max(by_week.values()) <= 24) == (True, True)
    assert all(23 <= days(result, device=str(number))[0] <= 35 for number in range(12))
    assert days(result, device="11")[0] <= 28


def test_a_job_that_fits_no_day_is_reported():
    result = dated([job()], crew_hours_per_day=3)
    assert (result.entries, result.unplaced[0].task, result.unplaced[0].wanted) == ((), "oil", 4)
    assert "no_capacity" in codes(result)
