"""From repair and maintenance histories to failure models, availability and PM schedules.

The names below are the public library. Anything imported from a submodule may change.
"""

from mendwise.errors import InsufficientData, InvalidInput, MendwiseError
from mendwise.histories import Histories, read_histories
from mendwise.inference.checks.checking import check
from mendwise.inference.checks.results import CheckOptions
from mendwise.inference.comparison import compare
from mendwise.inference.fitting import fit
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, LifeOptions, Prior, SelectionOptions
from mendwise.planning.analysis import AnalysisOptions, analyze
from mendwise.planning.availability.availability import availability
from mendwise.planning.availability.options import AvailabilityOptions
from mendwise.planning.backtests.backtest import backtest
from mendwise.planning.backtests.options import BacktestOptions
from mendwise.planning.calendars.calendar import calendar
from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.forecasts.forecast import forecast
from mendwise.planning.forecasts.options import ForecastOptions
from mendwise.planning.options import Costs
from mendwise.planning.reviews.dating import review_calendar
from mendwise.planning.reviews.options import ReviewOptions, TaskOptions
from mendwise.planning.reviews.review import review
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.schedule import schedule
from mendwise.summaries import SummaryOptions, summarize

__all__ = [
    "AnalysisOptions",
    "AvailabilityOptions",
    "BacktestOptions",
    "CalendarOptions",
    "CheckOptions",
    "Costs",
    "Fit",
    "FitOptions",
    "ForecastOptions",
    "Histories",
    "InsufficientData",
    "InvalidInput",
    "LifeOptions",
    "MendwiseError",
    "Prior",
    "ReviewOptions",
    "ScheduleOptions",
    "SelectionOptions",
    "SummaryOptions",
    "TaskOptions",
    "analyze",
    "availability",
    "backtest",
    "calendar",
    "check",
    "compare",
    "fit",
    "forecast",
    "read_histories",
    "review",
    "review_calendar",
    "schedule",
    "summarize",
]
