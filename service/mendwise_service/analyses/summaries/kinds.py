"""The summary job."""

from mendwise.summaries import Summary, summarize
from mendwise_service.analyses.summaries.schemas import SummaryRequest
from mendwise_service.jobs.definition import JobContext, JobKind


def run_summary(request: SummaryRequest, job: JobContext) -> Summary:
    return summarize(job.histories, request.to_options(), job.progress)


SUMMARY = JobKind("summary", SummaryRequest, Summary, run_summary)
