"""A review in sentences that a planner can read aloud."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from mendwise.planning.advice import LEAST_SAVING
from mendwise.planning.reviews.decisions import Decision
from mendwise.planning.reviews.results import Saving, TaskRow
from mendwise.wording import duration, listed, many, percent, rough, uptime

OTHER_REASONS = (
    "The record cannot show legal, warranty or safety reasons for this task: check before you act."
)

_SLIGHT = 0.05
_VERDICTS = {
    "shorten": "do {} more often",
    "extend": "do {} less often",
    "drop": "drop {}",
    "keep": "keep {}",
}


def explain(row: TaskRow, decision: Decision) -> str:
    """What to do, why, what it saves, and what the record cannot show."""
    unit = decision.case.group.histories.time_unit
    sentences = [_instruction(row, unit), *_reasons(row, decision, unit)]
    if decision.changes and row.saving_per_year and row.in_service:
        sentences.append(_money(row, row.saving_per_year))
    if row.trial:
        every, after = duration(row.trial.interval, unit), duration(row.trial.review_after, unit)
        sentences.append(
            f"Going further may pay, but the record cannot show it: try every {every} on "
            f"{many(len(row.trial.devices), 'device')}, and review after {after}."
        )
    return " ".join([*sentences, *[OTHER_REASONS] * (row.verdict in ("extend", "drop"))])


def summary(rows: Sequence[TaskRow], groups: int, saving: Saving | None) -> str:
    if not rows:
        return "This fleet has no PM on record, so there is no task to review."
    counts = Counter[str](row.verdict for row in rows)
    steps = [words.format(f"{counts[verdict]:,}") for verdict, words in _VERDICTS.items() if counts[verdict]]
    scope = f"{many(len(rows), 'task')} in {many(groups, 'group')}"
    sentences = [f"Of {scope}, {listed(steps)}." if steps else f"The record cannot judge any of {scope}."]
    if steps and counts["undetermined"]:
        sentences.append(f"The record cannot judge {counts['undetermined']:,}.")
    if saving and saving.mean:
        sentences.append(f"In all, the changes {_amount(saving, 'save', 'cost')}.")
    return " ".join(sentences)


def _instruction(row: TaskRow, unit: str) -> str:
    now = duration(row.current_interval, unit)
    if row.interval is None:
        return f"Stop this task, which is now done every {now}."
    if row.verdict in ("keep", "undetermined"):
        return f"Keep this task at every {now}{' for now' * (row.verdict == 'undetermined')}."
    return f"Do this task every {duration(row.interval, unit)} instead of every {now}."


def _reasons(row: TaskRow, decision: Decision, unit: str) -> Iterator[str]:
    case = decision.case
    if decision.rests_on == "nothing":
        yield f"The record cannot tell which interval is best. {decision.warnings[0].message}"
    elif decision.rests_on == "tests":
        kept, wanted = (uptime(share or 0.0) for share in (row.availability, case.options.min_availability))
        yield f"A device is then in working order {kept} of the time, and you ask for {wanted}."
    elif decision.rests_on == "caller":
        yield "You say that it prevents no failure."
    else:
        yield _effect(row, decision, unit)
    if decision.interval >= case.longest * (1 - 1e-6) and np.isfinite(case.longest):
        is_capped = case.longest == case.options.max_interval
        yield "That is the longest interval that you allow." if is_capped else "It is required, so it stays."
    elif case.choices is not None and decision.changes and row.interval:
        yield "That interval lets it share its visits with the group's other tasks."
    elif row.verdict == "keep" and decision.rests_on == "models":
        yield f"No change that the record supports would clearly save {LEAST_SAVING:.0%} of the cost."


def _effect(row: TaskRow, decision: Decision, unit: str) -> str:
    """What the cost of failures does between the current interval and the advised, or twice the current."""
    current, weights = decision.case.current, decision.curve.weights
    other = decision.interval if decision.changes else 2 * current
    shorter, longer = (
        decision.curve.served[decision.curve.place_of(one)] for one in sorted((current, other))
    )
    whole = decision.curve.served[decision.curve.place_of(current)] + decision.curve.other
    if (longer > shorter * (1 + 1e-6)) @ weights < 0.5 or not whole @ weights > 0:
        return "The record shows no clear sign that failures rise with the time since it was done."
    share = abs((longer - shorter) @ weights) / (whole @ weights)
    effect = f"{percent(share) if share < 0.99 else 'far'} {'less' if other < current else 'more'}"
    then = f"At every {duration(other, unit)}" if np.isfinite(other) else "Without it"
    if share < _SLIGHT:
        return f"It has little effect on failures. {then}, they would cost {effect}."
    is_selective = 0 < len(row.serves) < len(decision.case.group.jobs.by_mode)
    modes = f" ({listed(row.serves)})" if is_selective else ""
    return f"Failures{modes} rise with the time since it was done. {then}, failures would cost {effect}."


def _money(row: TaskRow, saving: Saving) -> str:
    text = f"For the {many(row.in_service, 'device')} in service, that {_amount(saving, 'saves', 'costs')}"
    is_open = saving.mean > 0 and row.saving_probability is not None and saving.lower < saving.upper
    return (
        f"{text}, and is {percent(row.saving_probability or 0.0)} likely to pay." if is_open else f"{text}."
    )


def _amount(saving: Saving, saves: str, costs: str) -> str:
    sign = 1 if saving.mean >= 0 else -1
    low, high = (rough(sign * end) for end in (saving.lower, saving.upper)[::sign])
    spread = f" (probably {low} to {high})" if low != high else ""
    size = rough(sign * saving.mean)
    return f"{saves} about {size} a year{spread}" if sign > 0 else f"{costs} about {size} more a year{spread}"
