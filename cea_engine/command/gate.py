"""What every request passes through before Streamlit sees it."""

import re
from contextlib import suppress
from http.cookies import SimpleCookie
from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cea_engine.core import settings
from cea_engine.runs.access import sign_ins
from cea_engine.runs.access.visits import has_ended

NEEDING_SIGN_IN = ("media/", "_stcore/upload_file/")
RETURN_COOKIE, RETURN_SECONDS = "cea_return", 600
POLICY_VIOLATION, GONE = 1008, 410


def _cookie(name: str, value: str, seconds: int) -> str:
    return f"{name}={value}; HttpOnly; Max-Age={seconds}; Path=/{settings.base_path()}; SameSite=lax"


def _page_before(request: HTTPConnection) -> str:
    """The address that a visitor signs in from, if it is one of ours. It may be a link that they were sent."""
    referer = request.headers.get("referer", "")
    return referer if referer.startswith(f"{settings.public_url()}/") else ""


def _welcome(request: HTTPConnection, headers: MutableHeaders) -> None:
    """After the provider has vouched for a user: begins the sign-in, and leads back to where they were."""
    given = SimpleCookie()
    for line in headers.getlist("set-cookie"):
        given.load(line)
    cookies = {name: each.value for name, each in given.items() if each["max-age"] != "0"}
    if not (key := sign_ins.sign_in_key(cookies)):
        return
    sign_ins.end(sign_ins.sign_in_key(request.cookies))
    sign_ins.begin(key)
    stale = [name for name in request.cookies if sign_ins.USER_COOKIE.fullmatch(name) and name not in cookies]
    for name in (*stale, RETURN_COOKIE):
        headers.append("set-cookie", _cookie(name, "", 0))
    if (wanted := unquote(request.cookies.get(RETURN_COOKIE, ""))).startswith(f"{settings.public_url()}/"):
        headers["location"] = quote(wanted, safe="%/:?=&[]")


def _harden_cookies(headers: MutableHeaders) -> None:
    lines = headers.getlist("set-cookie")
    del headers["set-cookie"]
    for line in lines:
        if line.startswith("_streamlit_user"):
            line = re.sub(r"Max-Age=[1-9]\d*", f"Max-Age={round(settings.sign_in_seconds())}", line)
        is_exposed = urlsplit(settings.public_url()).scheme == "https" and not re.search(r"(?i);\s*secure\b", line)
        headers.append("set-cookie", line + "; Secure" * is_exposed)


class Gate:
    """Streamlit trusts its cookie for 30 days, and checks it only when a tab connects. This checks every message."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request = HTTPConnection(scope)
        key = sign_ins.sign_in_key(request.cookies)
        if scope["type"] == "websocket":
            return await self._connect(key, scope, receive, send)
        path = scope["path"].removeprefix(f"/{settings.base_path()}").lstrip("/")
        if path.startswith("visit/"):
            if "active" in request.query_params:
                sign_ins.note_activity(key)
            status = GONE if has_ended(path.removeprefix("visit/")) else 204
            return await Response(status_code=status, headers={"Cache-Control": "no-store"})(scope, receive, send)
        if settings.sign_in() and path.startswith(NEEDING_SIGN_IN) and not sign_ins.holds(key):
            return await Response("Sign in first.", 403)(scope, receive, send)
        if path == "auth/logout":
            sign_ins.end(key)

        async def amended(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._amend(path, request, MutableHeaders(scope=message))
            await send(message)

        return await self.app(scope, receive, amended)

    def _amend(self, path: str, request: HTTPConnection, headers: MutableHeaders) -> None:
        headers["Referrer-Policy"] = "same-origin"  # an address may be a key
        if path.startswith("media/"):
            headers["Cache-Control"] = "no-store"
        if path == "auth/login":
            headers.append("set-cookie", _cookie(RETURN_COOKIE, quote(_page_before(request), safe=""), RETURN_SECONDS))
        if path == "oauth2callback":
            with suppress(OSError):  # on a full disk there is no sign-in, and the page asks again
                _welcome(request, headers)
        _harden_cookies(headers)

    async def _connect(self, key: str, scope: Scope, receive: Receive, send: Send) -> None:
        """When a sign-in ends its tabs are cut off. They return as nobody, and cannot take up their old sessions."""
        if settings.sign_in() and not sign_ins.holds(key):
            headers = MutableHeaders(scope=scope)
            del headers["cookie"]
            if offered := headers.get("sec-websocket-protocol"):  # the third names a session
                headers["sec-websocket-protocol"] = ",".join(offered.split(",")[:2])
            return await self.app(scope, receive, send)

        async def checked() -> Message:
            message = await receive()
            if message["type"] != "websocket.receive" or not settings.sign_in() or sign_ins.holds(key):
                return message
            await send({"type": "websocket.close", "code": POLICY_VIOLATION})
            return {"type": "websocket.disconnect", "code": POLICY_VIOLATION}

        return await self.app(scope, checked, send)
