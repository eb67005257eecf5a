"""How many resamples a record can afford, and how many of them may fail."""

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories

MOST_RESAMPLED_SPELLS = 50_000_000
FEWEST_USABLE = 10


def affordable_resamples(histories: Histories, resamples: int) -> int:
    if resamples * len(histories.spells) > MOST_RESAMPLED_SPELLS:
        raise InsufficientData(
            "too_many_resamples",
            f"A record of this size allows {MOST_RESAMPLED_SPELLS // len(histories.spells)} resamples. Lower "
            "`resamples`, or do without them: with many failures they add little.",
        )
    return resamples


def enough_refits(usable: int, resamples: int) -> bool:
    return usable >= max(FEWEST_USABLE, resamples // 4)


def failed_refits(usable: int, resamples: int) -> list[Notice]:
    if not enough_refits(usable, resamples):
        detail = f"Only {usable} of {resamples} resamples had a finite estimate. Use a simpler model."
        raise InsufficientData("resampling_failed", detail)
    message = (
        f"{resamples - usable} of {resamples} resamples had no finite estimate and were left out, so the "
        "results are rough. The failures are few for this model."
    )
    return [Notice("resamples_failed", message)] if usable < 0.95 * resamples else []
