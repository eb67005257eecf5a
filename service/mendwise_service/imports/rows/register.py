"""What a site's register tells about its ids: which are locations, and which names and numbers they go by."""

from collections import Counter

from mendwise_service.imports.cells.words import is_yes, key, keys, text
from mendwise_service.imports.layout.headers import by_key, first_header
from mendwise_service.imports.layout.vocabulary import (
    ASSET_NAME_HEADERS,
    LOCATIONS,
    RETIRED,
    STATUS_DATE_HEADERS,
    STATUS_HEADERS,
)
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.memory import Known, Memory
from mendwise_service.imports.rows.rows import Rows

Names = list[str | None]

_KIND_HEADERS = keys("record type, kind, type, asset type, category, level, object type")
_FLAG_HEADERS = keys("is location, is a location")
_PARENT_HEADERS = keys(
    "parent, parent asset, parent id, parent asset id, parent equipment, superior equipment"
)


def identify(rows: Rows, names: Names, known: Known, learnt: Memory) -> Names:
    """Each row's device id. A location's row has none, and is left out."""
    if rows.is_own_form or not rows.header("device"):
        return names
    names = _by_name(rows, _by_number(rows, names, known, learnt), known)
    marked = set() if rows.mapping.exact_ids else _marked_as_locations(rows, names)
    if rows.mapping.content == "assets":
        learnt.locations = sorted(marked)
        learnt.names = _names_of(rows, names)
        _settle_retirements(rows)
    elif not rows.mapping.exact_ids:
        marked |= set(known.memory.locations).difference(known.device_ids)
    if not marked:
        return names
    rows.ledger.skip("location", "They are about a location.", rows.where([name in marked for name in names]))
    if stored := sorted(marked.intersection(known.device_ids)):
        message = f"The fleet holds {quoted(stored, 5)} as devices, but they are locations. Delete them."
        rows.ledger.warn("locations_stored", message)
    return [None if name in marked else name for name in names]


def _marked_as_locations(rows: Rows, names: Names) -> set[str]:
    """By their class or a flag. Or else they hold other assets, and alone lack both a class and a date."""
    headers, is_register = by_key(rows.columns), rows.mapping.content == "assets"
    kinds = [
        *rows.mapping.headers("class"),
        *(headers[k] for k in _KIND_HEADERS if is_register and k in headers),
    ]
    marked: set[str | None] = set()
    for header in kinds:
        if words := {cell for cell in set(rows.columns[header]) if key(cell) in LOCATIONS}:
            marked |= {name for name, cell in zip(names, rows.columns[header], strict=True) if cell in words}
    for header in (headers[name] for name in _FLAG_HEADERS if is_register and name in headers):
        marked |= {name for name, cell in zip(names, rows.columns[header], strict=True) if is_yes(cell)}
    if is_register and rows.header("class"):
        holders = (headers[name] for name in (*_PARENT_HEADERS, *LOCATIONS) if name in headers)
        holding = {text(cell) for header in holders for cell in set(rows.columns[header])}
        facts = zip(rows.words(rows.header("class")), rows.words(rows.header("in_service")), strict=True)
        bare = {name for name, fact in zip(names, facts, strict=True) if not any(fact)}
        marked |= bare & holding if len(bare) < len(names) / 2 else set()
    # A whole fleet may consist of buildings or sites.
    is_all = marked >= set(names) and "location" not in rows.words(rows.header("class"))
    return set() if is_all else set(filter(None, marked))


def _by_number(rows: Rows, names: Names, known: Known, learnt: Memory) -> Names:
    """Of devices that share a name, the first keeps it, and the others get a number: `Pump [8]`."""
    header = rows.preset.device_number and rows.consult(keys(rows.preset.device_number))
    if not header or header in rows.mapping.headers("device"):
        return names
    pairs = list(zip(map(text, rows.columns[header]), names, strict=True))
    ids = {number: name for number, name in known.memory.numbers.items() if name in known.device_ids}
    taken = set(ids.values())
    for number, name in sorted({(n, name) for n, name in pairs if n and name}, key=lambda p: (len(p[0]), p)):
        if number not in ids:
            ids[number] = f"{name} [{number}]" if name in taken else name
            taken.add(ids[number])
    learnt.numbers = ids
    if twins := sorted(
        {ids[n] for n, name in pairs if ids.get(n) == f"{name} [{n}]"} - set(known.device_ids)
    ):
        rows.ledger.warn(
            "same_name", f"Some devices share a name, so their number was added: {quoted(twins, 5)}."
        )
    return [name and ids.get(number, name) for number, name in pairs]


def _by_name(rows: Rows, names: Names, known: Known) -> Names:
    """Orders may call a device by the name that an asset list has tied to its id."""
    header = key(rows.mapping.headers("device")[-1])
    if header not in ASSET_NAME_HEADERS or rows.mapping.content == "assets":
        return names
    ties = {name: tied for name, tied in known.memory.names.items() if tied in known.device_ids}
    untied = set(filter(None, names)).difference(ties, ties.values())
    if untied and rows.preset.device_name and header in keys(rows.preset.device_name):
        rows.ledger.warn(
            "names_not_joined",
            f"These orders name their asset, as in {quoted(sorted(untied), 3)}, and cannot be joined "
            "to PMs, which give its id. Import the asset list with both, or export the column `asset` too.",
        )
    return [name and ties.get(name, name) for name in names]


def _names_of(rows: Rows, ids: Names) -> dict[str, str]:
    """The names that belong to one device each."""
    headers = by_key(name for name in rows.columns if name not in rows.mapping.headers("device"))
    if not (header := next(filter(None, map(headers.get, ASSET_NAME_HEADERS)), None)):
        return {}
    pairs = {(text(cell), device) for cell, device in zip(rows.columns[header], ids, strict=True) if device}
    counts, are_ids = Counter(name for name, _ in pairs), set(ids)
    return {
        name: device for name, device in sorted(pairs) if name and counts[name] == 1 and name not in are_ids
    }


def _settle_retirements(rows: Rows) -> None:
    """The date of an asset's status ends its record only if that status is that it has retired."""
    if not (status := first_header(STATUS_HEADERS, by_key(rows.columns), may_have_unit=False)):
        return
    retired, header = [word in RETIRED for word in rows.words(status)], rows.header("observed_until")
    if header and key(header) in STATUS_DATE_HEADERS:
        dates = [
            cell if is_retired else "" for cell, is_retired in zip(rows.columns[header], retired, strict=True)
        ]
        rows.columns = rows.columns | {header: dates}
    undated = [
        is_retired and not until for is_retired, until in zip(retired, rows.words(header), strict=True)
    ]
    message = "Some assets are retired, but have no date for it, so they count as still running."
    rows.ledger.warn_of_rows(
        "retired_without_date", f"{message} Give one as `observed_until`.", rows.where(undated)
    )
