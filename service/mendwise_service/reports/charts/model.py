"""Charts of the model: its effects, its own curves and its residuals."""

from collections.abc import Iterator, Sequence

from mendwise.inference.checks.results import ModelChecks
from mendwise.models.report import Curve, FitReport
from mendwise_service.reports import formats
from mendwise_service.reports.charts.axes import Axis, linear, logarithmic, rows
from mendwise_service.reports.charts.canvas import Chart
from mendwise_service.reports.estimates import Row, ratio_meaning

MOST_CHARTS = 8
_MOST_EFFECTS = 30
_RESIDUAL = "Observed less expected, summed (failures)"
_CURVES = {
    "rescaled_residuals": (
        "Gaps between failures",
        "Gap (expected failures)",
        "Cumulative hazard (failures)",
    ),
    "age": ("Residuals by age", "Operating age ({unit})", _RESIDUAL),
    "time_since_pm": ("Residuals by time since PM", "Time since the last PM ({unit})", _RESIDUAL),
    "earlier_repairs": ("Residuals by earlier repairs", "Earlier repairs (count)", _RESIDUAL),
    "functional_form": ("Residuals by {name}", "{name} (as recorded)", _RESIDUAL),
    "proportionality": ("Steadiness of {name}", "Time ({unit})", "Residuals weighted by {name}, summed"),
    "link": ("Residuals by combined effect", "Log of the combined ratio", _RESIDUAL),
    "instantaneous_mtbf": ("Mean time between failures", "Operating age ({unit})", "MTBF ({unit})"),
    "baseline_cumulative_hazard": ("Baseline", "Time ({unit})", "Cumulative hazard (failures)"),
    "cumulative_regression": ("Effect of {name}", "Time ({unit})", "Added failures per unit of {name}"),
    "maintainability": ("Jobs finished", "Downtime (hours)", "Share of jobs finished (0 to 1)"),
    "repair_rate": ("Rate of finishing", "Downtime (hours)", "Jobs finished per hour"),
    "weibull_plot": ("Weibull plot", "Log of the time in {unit}", "Log of the cumulative hazard"),
    "lognormal_plot": ("Lognormal plot", "Log of the time in {unit}", "Standard deviations"),
}


def effect_charts(fit: FitReport, estimates: Sequence[Row]) -> Iterator[Chart]:
    """One chart for each scale that effects are measured on. The dashed line is no effect."""
    known = [row for row in estimates if row.value is not None]
    if ratios := [row for row in known if row.is_ratio][:_MOST_EFFECTS]:
        ends = [1, *(min(max(end, 0.01), 100) for end in _ends(ratios))]
        if (spread := max(ends) - min(ends)) < 0.5:
            across = linear(ratio_meaning(fit), [min(ends) - spread / 20, max(ends) + spread / 20])
        else:
            across = logarithmic(f"{ratio_meaning(fit)} (log scale)", ends)
        yield _intervals("Effects of conditions and history", across, ratios, 1, "No effect")
    if shares := [row for row in known if row.name.endswith("_q") and not row.is_ratio][:_MOST_EFFECTS]:
        across = linear("Share of wear left (0 is as good as new)", [0, 1, *(row.value for row in shares)])
        yield _intervals("Effects of maintenance", across, shares, 1, "No effect")
    if shapes := [row for row in known if row.name == "shape" and fit.model != "duration"][:_MOST_EFFECTS]:
        across = linear("Shape (above 1 is wear-out)", [0, 1.2, *(min(end, 20) for end in _ends(shapes))])
        yield _intervals("Effect of age", across, shapes, 1, "No ageing")
    if fit.model == "aalen" and known:
        across = linear(f"Added failures per {formats.singular(fit.time_unit)}", [0, *_ends(known)])
        yield _intervals("Effects of conditions and history", across, known[:_MOST_EFFECTS], 0, "No effect")


def _ends(estimates: Sequence[Row]) -> Iterator[float]:
    return (end for row in estimates for end in (row.lower, row.value, row.upper) if end is not None)


def _intervals(title: str, across: Axis, estimates: Sequence[Row], neutral: float, meaning: str) -> Chart:
    chart = Chart(title, across, rows([row.label for row in estimates]), has_rows=True)
    chart.vertical(neutral, label=meaning)
    reaches = [
        [
            (across.low if row.lower is None else row.lower, n),
            (across.high if row.upper is None else row.upper, n),
        ]
        for n, row in enumerate(estimates)
        if (row.lower, row.upper) != (None, None)
    ]
    chart.strokes(reaches, "line", "Interval")
    chart.points([row.value for row in estimates], range(len(estimates)), label="Estimate")
    return chart


def fit_charts(fit: FitReport) -> list[Chart]:
    charts = []
    for curve in [curve for curve in fit.curves if curve.name in _CURVES][:MOST_CHARTS]:
        charts.append(chart := _frame(curve, fit, "Interval"))
        if curve.name.endswith("_plot"):
            chart.points(curve.x, curve.y, "speck", "Observed")
            for line in fit.curves:
                if (line.name, line.stratum) == (f"{curve.name}_line", curve.stratum):
                    chart.line(line.x, line.y, label="Least squares")
        else:
            chart.line(curve.x, curve.y, label="Estimate")
    return charts


def residual_charts(fit: FitReport, checks: ModelChecks) -> list[Chart]:
    """Where there are too many, those that speak most against the model."""
    p_values = {(test.name, test.parameter, test.stratum): test.p_value for test in checks.tests}

    def p_value(curve: Curve) -> float | None:
        return p_values.get((curve.name, curve.parameter, curve.stratum))

    curves = [curve for curve in checks.curves if curve.name in _CURVES]
    if len(curves) > MOST_CHARTS:
        curves = sorted(curves, key=lambda curve: (p_value(curve) is None, p_value(curve)))[:MOST_CHARTS]
    charts = []
    for curve in curves:
        charts.append(chart := _frame(curve, fit, "Range of chance"))
        ends = [chart.x.low, chart.x.high]
        chart.line(ends, ends if curve.name == "rescaled_residuals" else [0, 0], "guide", "Perfect fit")
        chart.line(curve.x, curve.y, "observed", "Record")
    return charts


def _frame(curve: Curve, fit: FitReport, band: str) -> Chart:
    unit = "hours" if fit.model == "duration" else fit.time_unit
    title, across, up = (text.format(unit=unit, name=curve.parameter) for text in _CURVES[curve.name])
    heights = [*curve.y, *(curve.lower or ()), *(curve.upper or ())]
    chart = Chart(
        f"{title} ({curve.stratum})" if curve.stratum else title,
        linear(across, curve.x, snug=True),
        logarithmic(f"{up}, log scale", heights)
        if curve.name == "instantaneous_mtbf"
        else linear(up, [0, *heights]),
    )
    if curve.lower and curve.upper:
        chart.band(curve.x, curve.lower, curve.upper, label=band)
    return chart
