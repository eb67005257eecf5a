"""Timetables, written as for cron and read in the fleet's time zone."""

from datetime import UTC, datetime, tzinfo

from croniter import CroniterError, croniter


def next_time(timetable: str, zone: tzinfo, after: datetime) -> datetime:
    due: datetime = croniter(timetable, after.astimezone(zone)).get_next(datetime)
    return due.astimezone(UTC)


def checked_timetable(timetable: str) -> str:
    try:
        if len(timetable.split()) == 5:
            next_time(timetable, UTC, datetime.now(UTC))
            return timetable
    except (CroniterError, ValueError, OverflowError):
        pass
    raise ValueError("Give minute, hour, day, month and weekday as for cron, such as `0 5 * * MON`")
