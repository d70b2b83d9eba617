"""The HTTP server."""

import structlog
from aiohttp import web

from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.core.quality import level_name
from daq.core.times import iso
from daq.engine.alarms import alarm_statuses
from daq.live import LivePlant

log = structlog.get_logger()


class WebServer:
    def __init__(self, live: LivePlant) -> None:
        self._live = live
        self._runner: web.AppRunner | None = None
        self.url = ""

    async def configure(self, plant: Plant) -> None:
        """Called at the start and before each reload. If it raises `InputError`, nothing has changed."""
        if self._runner:
            return
        app = web.Application()
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/api/v1/values", self._values)
        app.router.add_get("/api/v1/alarms", self._alarms)
        app.router.add_post("/api/v1/alarms/{name}/ack", self._acknowledge)
        self._runner = web.AppRunner(app)
        await self._runner.setup()
        host, _, port = plant.settings.web.listen.rpartition(":")
        try:
            await web.TCPSite(self._runner, host, int(port)).start()
        except OSError as error:
            raise InputError(f"cannot listen on {plant.settings.web.listen}: {error.strerror}") from None
        self.url = f"http://{host}:{self._runner.addresses[0][1]}/"
        log.info("listening", url=self.url)

    async def close(self) -> None:
        if self._runner:
            await self._runner.cleanup()

    async def _health(self, _: web.Request) -> web.Response:
        return web.json_response({"scanning": self._live.scanning}, status=200 if self._live.scanning else 503)

    async def _values(self, _: web.Request) -> web.Response:
        row, infos = self._live.latest, self._live.engine.infos
        cells = zip(row.tags, row.values[0].tolist(), row.quality[0].tolist(), strict=True) if len(row) else ()
        return web.json_response(
            {
                tag: {
                    "value": value if value == value else None,
                    "quality": level_name(code),
                    "unit": infos[tag].unit,
                    "time": iso(row.times[0]),
                }
                for tag, value, code in cells
            }
        )

    async def _alarms(self, _: web.Request) -> web.Response:
        return web.json_response([status.as_json() for status in alarm_statuses(self._live.engine)])

    async def _acknowledge(self, request: web.Request) -> web.Response:
        body = await request.json()
        await self._live.submit("alarm.ack", request.match_info["name"], body["by"], body["comment"])
        return web.json_response({})
