"""Choosing covariates under any model: screen out near copies, then go backwards by Wald tests."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from mendwise.errors import Fault, InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.models.design import design_matrix, diverging, failures_or_refuse, not_estimable, terms_of
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress, SelectionOptions, no_progress, part_of
from mendwise.models.report import FitReport, SelectionStep

MOST_CANDIDATES = 40

_CHOSEN_BY_DATA = Notice(
    "selected_covariates",
    "The covariates were chosen on these same data, so their p-values are too small and their intervals too "
    "narrow. `selection` lists each step.",
)


def selection_faults(options: FitOptions) -> Iterator[Fault]:
    if (rules := options.selection) is None:
        return
    if not 0 <= rules.entry <= rules.exit <= 1:
        yield Fault(
            "/selection", "`entry` and `exit` are p-values from 0 to 1, and `entry` is at most `exit`."
        )
    if not 0 < rules.max_correlation <= 1:
        yield Fault("/selection/max_correlation", "`max_correlation` is above 0 and at most 1.")
    if len(options.covariates or ()) > MOST_CANDIDATES:
        yield Fault("/covariates", f"Selection takes at most {MOST_CANDIDATES} covariates.")


def fit_selected(
    fitter: Callable[[Histories, FitOptions, Progress], Fit],
    histories: Histories,
    options: FitOptions,
    progress: Progress = no_progress,
    required: Iterable[str] = (),
) -> Fit:
    """Fit the covariates that `options.selection` keeps. Fixed and `required` ones always stay."""
    if options.selection is None or not options.covariates:
        return fitter(histories, replace(options, selection=None), progress)
    failures_or_refuse(histories)
    named, reports = list(dict.fromkeys(options.covariates)), dict[frozenset[str], FitReport | None]()

    def with_only(covariates: Iterable[str]) -> FitOptions:
        return replace(options, covariates=tuple(sorted(covariates, key=named.index)), selection=None)

    def report_of(covariates: Iterable[str]) -> FitReport | None:
        if (model := frozenset(covariates)) not in reports:
            progress(0.8 * len(reports) / (len(reports) + len(named)))
            try:
                trial = replace(with_only(model), intervals="wald")
                reports[model] = fitter(histories, trial, no_progress).report
            except InsufficientData as error:
                if error.code != "no_finite_estimate":
                    raise
                reports[model] = None
        return reports[model]

    held = {*required, *(c for c in named if any(is_term_of(c, name) for name in options.fixed))}
    search = _Search(named, held, options.selection, report_of)
    search.screen(_correlations(histories, named))
    search.go_backwards()
    fit = fitter(histories, with_only(search.chosen), part_of(progress, 0.8, 1))
    untested = [step.covariate for step in search.steps if step.action == "removed" and step.p_value is None]
    reasons = (_why_untested(name, reports.values()) for name in untested if name not in search.chosen)
    warnings = dict.fromkeys((_CHOSEN_BY_DATA, *reasons, *fit.report.warnings))
    report = replace(fit.report, selection=tuple(search.steps), warnings=tuple(warnings))
    return replace(fit, report=report)


class _Search:
    """The covariates chosen so far, and the steps that led there."""

    def __init__(
        self,
        named: Sequence[str],
        held: set[str],
        rules: SelectionOptions,
        report_of: Callable[[Iterable[str]], FitReport | None],
    ) -> None:
        self.chosen, self.held, self.rules, self.report_of = list(named), held, rules, report_of
        self.steps: list[SelectionStep] = []

    def p_value(self, name: str, beside: Iterable[str]) -> float | None:
        return _wald_p_value(self.report_of([name, *beside]), name)

    def misfit(self, name: str, beside: Iterable[str]) -> float:
        """Minus the log-likelihood with this covariate, or its p-value where the model has no likelihood."""
        report, p_value = self.report_of([name, *beside]), self.p_value(name, beside)
        if report is None or p_value is None:
            return np.inf
        return _rank(p_value) if report.log_likelihood is None else -report.log_likelihood

    def screen(self, correlations: dict[tuple[str, str], float]) -> None:
        """Of each group that high correlations link, keep the covariate that adds most to the rest."""
        names = list(self.chosen)
        close = np.array([[correlations.get((a, b), 0.0) for b in names] for a in names])
        _, group = connected_components(close > self.rules.max_correlation, directed=False)
        rest = [n for i, n in enumerate(names) if np.sum(group == group[i]) == 1 or n in self.held]
        for number in np.flatnonzero(np.bincount(group) > 1):
            members = [names[index] for index in np.flatnonzero(group == number)]
            kept = [name for name in members if name in self.held]
            if not kept:
                misfits = np.array([self.misfit(name, rest) for name in members])
                # Of exact copies the first stays, whichever way rounding falls.
                kept = [members[int(np.argmax(misfits <= misfits.min() + 1e-6))]]
            for name in (name for name in members if name not in kept):
                row = close[names.index(name)]
                reason = (
                    f"Its correlation with {names[row.argmax()]} is {row.max():.3f}, and {kept[0]} "
                    "stands for their group."
                )
                self._drop("screened", name, None, reason)

    def go_backwards(self) -> None:
        candidates, visited = list(self.chosen), set[frozenset[str]]()
        while True:
            while self._remove_weakest():
                pass
            if (model := frozenset(self.chosen)) in visited:
                return
            visited.add(model)
            if not self._enter_strongest([name for name in candidates if name not in model]):
                return

    def _remove_weakest(self) -> bool:
        # Reversed, so that the covariate named last goes first in a tie.
        p_values = {n: self.p_value(n, self.chosen) for n in reversed(self.chosen) if n not in self.held}
        if not p_values:
            return False
        name = max(p_values, key=lambda name: _rank(p_values[name]))
        if (p_value := p_values[name]) is None:
            self._drop("removed", name, None, "It has no finite estimate beside the others.")
        elif p_value > self.rules.exit:
            self._drop(
                "removed", name, p_value, f"Its Wald p-value is the largest, and over {self.rules.exit:g}."
            )
        return name not in self.chosen

    def _enter_strongest(self, outside: Sequence[str]) -> bool:
        p_values = {name: p for name in outside if (p := self.p_value(name, self.chosen)) is not None}
        name = min(p_values, key=p_values.__getitem__, default=None)
        if name is None or p_values[name] >= self.rules.entry:
            return False
        self.chosen.append(name)
        reason = f"Its Wald p-value is now under {self.rules.entry:g}."
        self.steps.append(
            SelectionStep(action="entered", covariate=name, p_value=p_values[name], reason=reason)
        )
        return True

    def _drop(self, action: str, name: str, p_value: float | None, reason: str) -> None:
        self.chosen.remove(name)
        self.steps.append(SelectionStep(action=action, covariate=name, p_value=p_value, reason=reason))


def _rank(p_value: float | None) -> float:
    """No test ranks last. Six digits, so that rounding never breaks a tie."""
    return 2.0 if p_value is None else float(f"{p_value:.5e}")


def is_term_of(covariate: str, parameter: str) -> bool:
    return parameter == covariate or parameter.startswith(f"{covariate}=")


def _wald_p_value(report: FitReport | None, covariate: str) -> float | None:
    """One test of all a covariate's finite coefficients, over its levels and strata."""
    if report is None:
        return None
    own = [i for i, p in enumerate(report.parameters) if is_term_of(covariate, p.name) and p.std_error]
    if not own:
        return None
    values = np.array([report.parameters[i].estimate for i in own], dtype=float)
    errors = np.array([report.parameters[i].std_error for i in own], dtype=float)
    correlation = np.array(report.covariance, dtype=float)[np.ix_(own, own)] / errors / errors[:, None]
    if not np.isfinite(correlation).all():
        return None
    z, inverse = values / errors, np.linalg.pinv(correlation, rtol=1e-10, hermitian=True)
    return float(chdtrc(round(np.sum(inverse * correlation)), z @ inverse @ z))


def _why_untested(covariate: str, reports: Iterable[FitReport | None]) -> Notice:
    """A covariate that separates the failures has no Wald test, yet may matter most of all."""
    for report in filter(None, reports):
        for p in report.parameters:
            if is_term_of(covariate, p.name) and (p.lower is None) != (p.upper is None):
                return diverging(p.name, upwards=p.upper is None)
    return not_estimable(
        covariate, "it is constant, repeats other covariates, or has too few failures to go on"
    )


def _correlations(histories: Histories, covariates: Sequence[str]) -> dict[tuple[str, str], float]:
    """Absolute, over the observed spells, for each pair of covariates that take one column each."""
    terms = [term for term in terms_of(histories, covariates) if len(term.levels) <= 2]
    columns = design_matrix(histories, terms)[histories.spells.observed]
    varying = np.flatnonzero(np.ptp(columns, axis=0) > 0)
    if len(varying) < 2:
        return {}
    matrix = np.minimum(np.abs(np.corrcoef(columns[:, varying].T)), 1)
    names = [terms[index].covariate for index in varying]
    return {(a, b): float(matrix[i, j]) for i, a in enumerate(names) for j, b in enumerate(names) if i != j}
