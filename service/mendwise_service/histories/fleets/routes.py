"""Routes for fleets."""

from fastapi import Response

from mendwise_service.core.access.callers import CurrentCaller
from mendwise_service.core.api.paging import Page
from mendwise_service.core.api.routing import AppDatabase, PageQuery, PathId, api_router
from mendwise_service.histories.fleets import storage
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.schemas import Fleet, FleetSettings
from mendwise_service.histories.fleets.settings import change_settings

router = api_router("Fleets", "/v1/fleets")


@router.get("")
def list_fleets(paging: PageQuery, caller: CurrentCaller, database: AppDatabase) -> Page[Fleet]:
    """The fleets, in the order of their ids."""
    with database.read() as connection:
        return storage.list_fleets(connection, paging, caller.fleets)


@router.put("/{fleet}", responses={201: {"model": Fleet, "description": "The fleet was created."}})
def put_fleet(fleet: PathId, settings: FleetSettings, response: Response, database: AppDatabase) -> Fleet:
    """Create a fleet or change its settings. A change that would reinterpret stored data gets 409."""
    with database.write() as connection:
        if storage.create_fleet(connection, fleet, settings.time_unit, settings.timezone):
            response.status_code = 201
        with changing_fleet(connection, fleet) as change:
            change_settings(change, settings.time_unit, settings.timezone)
            if "records_from" in settings.model_fields_set:
                change.set_records_from(settings.records_from)
    return change.fleet.shown()


@router.get("/{fleet}")
def get_fleet(fleet: PathId, database: AppDatabase) -> Fleet:
    """A fleet's settings, revision and size."""
    with database.read() as connection:
        return storage.get_fleet(connection, fleet).shown()


@router.delete("/{fleet}", status_code=204)
def delete_fleet(fleet: PathId, database: AppDatabase) -> None:
    """Delete a fleet with its devices and events. Jobs already accepted still finish, and stay readable."""
    with database.write() as connection:
        storage.delete_fleet(connection, fleet)
