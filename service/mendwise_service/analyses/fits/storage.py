"""Stored fits, and the jobs that build on them."""

import json

from sqlalchemy import Connection, select

from mendwise.models.fit import Fit
from mendwise_service.core.database.tables import UNFINISHED, fits, jobs
from mendwise_service.core.problems import Conflict, NotFound
from mendwise_service.histories.fleets.storage import find_fleet
from mendwise_service.jobs.lifecycle import Subject


def fit_subject(connection: Connection, fit_id: str) -> Subject:
    """The subject of a job that builds on a fit: that fit, and its fleet as it is now."""
    columns = jobs.c["status", "fleet", "fleet_key", "time_unit", "seed"]
    query = select(*columns, fits.c.job_id).outerjoin_from(jobs, fits).where(jobs.c.id == fit_id)
    # The lock keeps the fit from being pruned before the new job is seen to need it.
    job = connection.execute(query.with_for_update(of=jobs, read=True, key_share=True)).first()
    if job is None or (job.status == "succeeded" and job.job_id is None):
        raise _not_found(fit_id)
    if job.status in UNFINISHED:
        raise Conflict("fit_not_ready", f"This fit is still {job.status}. Wait until its job has succeeded.")
    if job.status != "succeeded":
        raise Conflict("fit_unusable", f"This fit's job ended as {job.status}. Fit the fleet again.")
    fleet = find_fleet(connection, job.fleet, lock="keep")
    if fleet is None or fleet.key != job.fleet_key:
        raise Conflict(
            "fit_unusable", "This fit's fleet has been deleted. Send the history and fit it again."
        )
    if fleet.time_unit != job.time_unit:
        detail = f"This fit is in {job.time_unit}, but its fleet is now in {fleet.time_unit}. Fit it again."
        raise Conflict("fit_unusable", detail)
    return Subject(fleet, fit_id, job.seed)


def load_fit(connection: Connection, fit_id: str) -> Fit:
    if document := connection.scalar(select(fits.c.document).where(fits.c.job_id == fit_id)):
        return Fit.from_json(json.loads(document))
    raise _not_found(fit_id)


def _not_found(fit_id: str) -> NotFound:
    return NotFound("fit_not_found", f"There is no fit {fit_id!r}. Use the id of a fit or analysis job.")
