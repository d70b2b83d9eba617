"""Logging in and out."""

from aiohttp import web
from pydantic import Field

from daq.config.web import MAX_NAME_LENGTH, Role
from daq.core.errors import Refused
from daq.core.times import SECOND
from daq.web.access import User, cookie_name
from daq.web.answers import JSON, json_answer
from daq.web.context import Call
from daq.web.credentials import LONGEST_PASSWORD
from daq.web.routing import Routes
from daq.web.shapes import RequestModel, Shape

routes = Routes("session", "Access")


class Session(Shape):
    login_required: bool
    """Users are configured. If not, each action must name its author in `by`."""
    name: str | None
    role: Role | None
    """Null until a login, where one is required."""


def _session(call: Call, user: User | None) -> Session:
    required = bool(call.context.access.users)
    return Session(login_required=required, name=user.name if user else None, role=user.role if user else None)


@routes.get("/api/v1/session", None)
async def session(call: Call) -> Session:
    """Who the client is, and whether it must log in."""
    return _session(call, call.user)


class Login(RequestModel):
    name: str = Field(max_length=MAX_NAME_LENGTH)
    password: str = Field(max_length=LONGEST_PASSWORD)


@routes.post("/api/v1/login", None, gives={JSON: Session})
async def login(call: Call, body: Login) -> web.Response:
    """Log in, and get the session's cookie. After five failures, the name must wait at that address."""
    access, request = call.context.access, call.request
    if not access.users:
        raise Refused("no users are configured, so there is no need to log in")
    user, secret = await access.log_in(body.name.strip(), body.password, request.remote or "")
    await access.log_out(request)
    answer = json_answer(_session(call, user))
    secure = request.secure or request.headers.get("Origin", "").startswith("https:")
    seconds = access.session_length // SECOND
    answer.set_cookie(cookie_name(request), secret, max_age=seconds, httponly=True, samesite="Strict", secure=secure)
    return answer


@routes.post("/api/v1/logout", None, gives={JSON: Session})
async def logout(call: Call) -> web.Response:
    """End the session."""
    access = call.context.access
    await access.log_out(call.request)
    answer = json_answer(_session(call, access.identify(call.request)))
    answer.del_cookie(cookie_name(call.request))
    return answer
