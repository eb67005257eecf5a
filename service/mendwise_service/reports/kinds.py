"""The report job."""

from mendwise_service.jobs.definition import JobContext, JobKind
from mendwise_service.reports.building import fit_and_report, report_on
from mendwise_service.reports.content import Report
from mendwise_service.reports.schemas import ReportOrder


def run_report(order: ReportOrder, job: JobContext) -> Report:
    if order.fit is None:
        return report_on(job.fit, job.histories, order, job.progress)
    report, fit = fit_and_report(job.histories, order, job.progress)
    job.keep_fit(fit)
    return report


REPORT = JobKind("report", ReportOrder, Report, run_report)
