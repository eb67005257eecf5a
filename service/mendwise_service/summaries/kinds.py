"""The summary job."""

from mendwise.summaries import Summary, summarize
from mendwise_service.jobs.kind import JobContext, JobKind
from mendwise_service.summaries.schemas import SummaryRequest


def run_summary(request: SummaryRequest, job: JobContext) -> Summary:
    return summarize(job.histories, request.to_options(), job.progress)


SUMMARY = JobKind("summary", SummaryRequest, Summary, run_summary)
