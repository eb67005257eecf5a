"""Which source each order on record came from, and so what each source's orders cost."""

import numpy as np

from mendwise.arrays import Floats
from mendwise.models.intensity.component import Stream
from mendwise.models.intensity.model import ComponentModel, SourceRecord
from mendwise.models.intensity.timeline import Timeline

_PRICE_PRIOR_ORDERS = 1


def source_records(model: ComponentModel, timeline: Timeline) -> tuple[SourceRecord, ...]:
    structure, streams = model.structure, list(model.streams(timeline))
    relative, records = _relative_prices([stream for _, _, stream in streams], timeline), []
    for source in structure.sources:
        with np.errstate(all="ignore"):
            expected = source.streams(structure.own(source, model.estimate[None]), timeline)[0].expected
        own = relative[[source is owner for owner, _, _ in streams]]
        records.append(SourceRecord(own, float(expected.sum() / timeline.length.sum())))
    return tuple(records)


def _relative_prices(streams: list[Stream], timeline: Timeline) -> Floats:
    """Each order's cost and downtime go to the streams that may have caused it, by their chances."""
    orders, events = timeline.orders, timeline.histories.events
    chances = np.array([stream.at_orders for stream in streams])
    shares = chances / (chances.sum(axis=0) + 1e-300) * orders.count
    relative = np.ones((len(streams), 2))
    for column, amounts in enumerate((events.cost, events.downtime_hours)):
        each = amounts[orders.event] / orders.count
        given = ~np.isnan(each)
        if (usual := given & timeline.breakdown).any() and (
            mean := np.average(each[usual], weights=orders.count[usual])
        ) > 0:
            # A stream with few orders of its own is priced nearer the mean.
            spent = np.maximum(shares[:, given] @ each[given] / mean, 0) + _PRICE_PRIOR_ORDERS
            relative[:, column] = spent / (shares[:, given].sum(axis=1) + _PRICE_PRIOR_ORDERS)
    return relative
