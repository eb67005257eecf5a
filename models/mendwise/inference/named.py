"""A named model in full: its estimates, then the tests, intervals and draws that build on them."""

from dataclasses import replace

from mendwise.histories import Histories
from mendwise.inference.draws import with_sample
from mendwise.inference.hypotheses import tests_of
from mendwise.inference.intervals.asked import with_intervals
from mendwise.inference.submodels import job_model, submodels_of, with_models
from mendwise.models.catalogue import fit_named
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress, part_of
from mendwise.models.process import Process

MOST_SPELLS_TO_REFIT = 10_000
"""Above this, tests that refit the model are run only when `intervals` is not `wald`."""


def fit_in_full(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    first_share = 0.05 if options.intervals == "bootstrap" else 0.8
    fit = fit_named(histories, options, part_of(progress, 0, first_share))
    options, progress = fit.options, part_of(progress, first_share, 1)
    process, subject = _process_of(histories, fit)
    submodels = submodels_of(process, subject) if process else []
    report, references = with_intervals(histories, fit, process, submodels, progress)

    # Likelihood ratios take the devices' failures to be as the model says, which `robust` does not.
    refit = options.variance != "robust" and (
        len(subject.spells) <= MOST_SPELLS_TO_REFIT or options.intervals != "wald"
    )
    for number, submodel in enumerate(submodels):
        tests = tests_of(submodel, refit=refit, references=references[number] if references else None)
        report = replace(
            report, tests=(*report.tests, *(t for t in tests if report.converged or t.name != "wald"))
        )
    if process and fit.candidates and report.converged and refit:
        process = with_models(process, submodels, lambda submodel: with_sample(submodel, options.seed))
        fit = replace(fit, candidates=(Candidate(process),))
    return replace(fit, report=report)


def _process_of(histories: Histories, fit: Fit) -> tuple[Process | None, Histories]:
    """The fitted process, and the histories that it describes."""
    worth_refitting = fit.report.failure_count <= MOST_SPELLS_TO_REFIT or fit.options.intervals != "wald"
    if fit.options.model == "duration" and fit.report.baseline != "nonparametric" and worth_refitting:
        histories, fit = job_model(histories, fit.options)
    return fit.candidates[0].process if fit.candidates else None, histories
