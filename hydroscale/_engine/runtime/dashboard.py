"""Load the dashboard of a local cluster when it is first visited. Importing Bokeh takes longer than a small run."""

from importlib import import_module
from typing import Any

from distributed import Scheduler
from tornado.httputil import HTTPServerRequest
from tornado.web import Application


class DashboardOnDemand(Application):
    """Stands in for the dashboard among the scheduler's pages, and gives way to it at the first request."""

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__()
        self._scheduler = scheduler

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        pages = self._scheduler.http_application
        pages.applications.remove(self)
        import_module("distributed.dashboard.scheduler").connect(pages, self._scheduler.http_server, self._scheduler)
        return pages.find_handler(request, **options)
