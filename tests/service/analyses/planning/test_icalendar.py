import icalendar
import pytest

from tests.support.planning import wearing_devices


@pytest.fixture
def calendar(service):
    fleet = service.add_fleet(wearing_devices(1, scale=100.0, pm_every=90.0, until=400.0))
    fit = service.succeed(f"{fleet}/fits", {"model": "virtual_age", "fixed": {"shape": 2.5, "scale": 100}})

    def calendar(start, pm_cost=1):
        body = {"costs": {"repair": 5, "pm": pm_cost}, "uncertainty": False, "start": start, "days": 90}
        job = service.succeed(f"/v1/fits/{fit['id']}/calendars", body)
        return icalendar.Calendar.from_ical(service.get(f"/v1/jobs/{job['id']}/calendar.ics").content)

    return calendar


def test_a_moved_pm_keeps_its_uid_and_gets_a_higher_sequence(calendar):
    first, moved = (calendar(start).walk("VEVENT")[0] for start in ("2027-01-04", "2027-02-01"))
    assert first["uid"] == moved["uid"]
    assert first.start < moved.start
    assert first["sequence"] < moved["sequence"]


def test_a_calendar_without_pms_still_has_a_component(calendar):
    assert [part.name for part in calendar("2027-01-04", pm_cost=500).subcomponents] == ["VTIMEZONE"]
