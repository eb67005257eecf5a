"""The job that checks a fit."""

import mendwise
from mendwise.inference.checks.results import ModelChecks
from mendwise_service.analyses.checks.schemas import CheckRequest
from mendwise_service.jobs.definition import JobContext, JobKind


def run_check(request: CheckRequest, job: JobContext) -> ModelChecks:
    return mendwise.check(job.fit, job.histories, request.to_options(job.seed), job.progress)


CHECK = JobKind("check", CheckRequest, ModelChecks, run_check)
