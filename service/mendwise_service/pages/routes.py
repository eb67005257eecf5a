"""All pages. None is part of the API."""

from fastapi import APIRouter

from mendwise_service.pages import calendars, cures, devices, fleets, home, jobs
from mendwise_service.pages.upload import routes as upload

router = APIRouter()
for module in (home, upload, fleets, devices, cures, jobs, calendars):
    router.include_router(module.router)
