"""The headers, work types and statuses that need no mapping. The first header that a file has wins."""

from mendwise_service.imports.cells.words import keys
from mendwise_service.imports.mapping import EventType, FieldName

_HEADERS: dict[FieldName, str] = {
    "device": "device, device id, asset id, asset number, asset no, asset num, asset tag, asset code, "
    "equipment id, equipment number, equipment no, machine id, vehicle id, unit id, asset, equipment, "
    "machine, vehicle, asset name, equipment name, machine name, device name, anlage, maschine",
    "id": "id, event id, work order id, work order number, work order no, work order, wo number, wo no, "
    "wo id, wo, order number, order no, order, auftrag",
    "type": "event type, work type, work order type, wo type, order type, maintenance type, job type, "
    "type, pm type, event, kind, auftragsart, art",
    "status": "work order status, wo status, order status, status",
    "at": "at, date, date time, timestamp, event date, work date, datum, fecha",
    "failed_at": "failed at, failure date, fail date, date of failure, breakdown date, failure time",
    "reported_at": "reported at, reported date, report date, date reported, reported, request date",
    "started_at": "started at, actual start, actual start date, start date, date started, started, start, "
    "start time",
    "planned_at": "planned at, bsc start date, basic start date",
    "completed_at": "completed at, completed date, completion date, date completed, completed on, completed, "
    "actual finish",
    "restored_at": "restored at, restored, restored date, back in service, actual finish, end date, end, "
    "finish date, finish, finished, end time",
    "time": "time, age, operating age, operating time",
    "gap": "gap, time between failures, tbf",
    "meter": "meter, meter reading, odometer, mileage, hour meter",
    "downtime_hours": "downtime hours, downtime, outage, ausfallzeit, ausfall",
    "labor_hours": "labor hours, labour hours, man hours, labor time, labour time",
    "cost": "cost, total cost, actual cost, actual total cost, costs, kosten",
    "mode": "mode, failure mode, failure code, problem code",
    "in_service": "in service, in service date, install date, installation date, installed, installed on, "
    "date installed, commissioned, commissioning date, start up date, inbetriebnahme",
    "observed_from": "observed from",
    "observed_until": "observed until, retired, decommissioned",
}
HEADERS = {field: keys(listed) for field, listed in _HEADERS.items()}
CLOCK_HEADERS = keys("time, time of day, start time, start, uhrzeit, zeit, heure, hora")

_TYPES: dict[EventType, str] = {
    "repair": "repair, repairs, cm, em, corrective, corrective maintenance, breakdown, failure, emergency, "
    "reactive, unplanned",
    "pm": "pm, preventive, preventative, preventive maintenance, preventative maintenance, "
    "planned maintenance",
    "overhaul": "overhaul",
    "replacement": "replacement",
    "reading": "reading, meter reading",
}
TYPES = {code: kind for kind, listed in _TYPES.items() for code in keys(listed)}

DONE = keys("done, complete, completed, comp, close, closed, finished, repaired, resolved, erledigt")
NOT_DONE = keys(
    "open, new, draft, planned, scheduled, pending, requested, approved, assigned, in progress, on hold, "
    "overdue, cancelled, canceled, rejected, deleted, void, skipped, can, wappr, appr, inprg, wmatl, wsch"
)

# An SAP status is a list of such codes, and a deletion flag overrules the others.
SAP_DONE = ("noco", "teco", "clsd")
SAP_DELETED = "dlfl"
