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
    "downtime_hours": "downtime hours, downtime, actual downtime, total downtime, outage, "
    "ausfallzeit, ausfall",
    "labor_hours": "labor hours, labour hours, man hours, labor time, labour time, actual labor hours, "
    "actual labour hours",
    "cost": "cost, total cost, actual cost, actual total cost, costs, kosten",
    "mode": "mode, failure mode, failure code, problem code",
    "in_service": "in service, in service date, install date, installation date, installed, installed on, "
    "date installed, commissioned, commissioning date, start up date, inbetriebnahme",
    "observed_from": "observed from",
    "observed_until": "observed until, retired, decommissioned, retirement date, retired date, retired on, "
    "date retired, decommission date, decommissioned date, decommissioned on, decommissioning date, "
    "date decommissioned, disposal date, disposed, disposed on, date disposed, scrap date, scrapped, "
    "scrapped on, out of service date, end of service, end of service date, removal date, date removed, "
    "deactivation date, end of use date, stilllegung, außerbetriebnahme",
    "description": "description, work description, work order description, wo description, "
    "order description, job description, problem description, short description, short text, title, summary, "
    "subject, beschreibung, kurztext, descripción",
    "parent": "originating work order, originating wo, originating record, follow up to, follow up from, "
    "follow up of, raised from, source work order, source wo, parent work order, parent work order id, "
    "parent work order number, parent wo, parent wo number, parent wo no, parent wo id, parent order, "
    "superior order, parent id, parent",
    "found_at_pm": "found at pm, found during pm, found on pm",
    "class": "asset class, equipment class, device class, machine class, asset type, asset types, "
    "equipment type, device type, machine type, vehicle type, object type, asset category, "
    "equipment category, asset group, equipment group, class, anlagenklasse, anlagentyp, objektart",
    "failed_after": "failed after, last seen working, last known good, period start",
    "count": "count, failures, failure count, number of failures, no of failures, breakdowns",
}
HEADERS = {field: keys(listed) for field, listed in _HEADERS.items()}
# What a class shares comes first. A plan's number may well belong to one asset.
TASK_HEADERS = keys(
    "task name, pm task, maintenance task, task, job plan, job plan name, job plan number, jpnum, "
    "task description, pm name, pm description, maintenance item text, task list, standard job, procedure, "
    "procedure title, procedure.title, checklist"
)
PLAN_HEADERS = keys(
    "pm number, pm no, pm id, pm code, pmnum, maintenance plan, maint plan, plan number, plan"
)
COST_PARTS = tuple(
    keys(
        ", ".join(
            f"{part} {cost}, actual {part} {cost}, {cost} {part}"
            for part in parts
            for cost in ("cost", "costs")
        )
    )
    for parts in (
        ("labor", "labour"),
        ("parts", "part", "spares", "spare parts"),
        ("material", "materials"),
        ("service", "services"),
        ("contractor", "contract", "external", "vendor"),
        ("tool", "tools"),
        ("other", "misc", "additional"),
    )
)
# In an asset list, where they cannot be about the work.
ASSET_CLASS_HEADERS = keys("category, classification, klasse, kategorie")
ASSET_NAME_HEADERS = keys("asset name, equipment name, machine name, device name")
ASSET_SHEETS = ("asset", "equipment", "register", "machine", "anlage")
LOCATIONS = keys(
    "location, locations, functional location, func loc, floc, area, site, building, floor, room, "
    "technischer platz, standort"
)
RETIRED = keys("retired, decommissioned, scrapped, disposed, sold, removed")
STATUS_HEADERS = keys("status, asset status, equipment status, lifecycle status")
STATUS_DATE_HEADERS = keys("status date, status changed, status change date")
NO_DEVICE = keys(
    "unknown, unknown asset, unk, na, none, no asset, not applicable, not assigned, unassigned, "
    "not specified, unspecified, tbd, tba, tbc, various, multiple, misc, miscellaneous, general, other, "
    "blank, unbekannt, diverse, inconnu, desconocido"
)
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
OPEN = keys(
    "open, new, draft, planned, scheduled, pending, requested, approved, assigned, in progress, on hold, "
    "overdue, wappr, appr, inprg, wmatl, wsch"
)
NOT_DONE = (
    *OPEN,
    *keys("cancelled, canceled, rejected, deleted, void, voided, skipped, can, storniert, annulé, cancelado"),
)

# An SAP status is a list of such codes, and a deletion flag overrules the others.
SAP_DONE = ("noco", "teco", "clsd")
SAP_OPEN = ("crtd", "rel", "osno", "nopr")
SAP_DELETED = "dlfl"
