"""Serving the page on the loopback address."""

import os
import secrets
import socket
import webbrowser
from contextlib import closing, suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse
from nicegui import ui

from burstgen.app.folder import Folder
from burstgen.app.guard import Guard
from burstgen.app.page.frame import show_page
from burstgen.app.session import Session
from burstgen.base.errors import BurstgenError
from burstgen.base.files import reason

_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="M1 13h3l2-10 2 9 2-5 2 6h3"
fill="none" stroke="#0072b2" stroke-width="1.6" stroke-linejoin="round"/></svg>"""
_RESULT_HEADERS = {
    "Content-Security-Policy": "sandbox allow-same-origin allow-downloads; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; frame-ancestors 'self'",
    "Cache-Control": "no-store",
}


def application(session: Session) -> FastAPI:
    api = FastAPI(openapi_url=None)

    @api.get("/screen/{name}")
    async def result_file(name: str) -> FileResponse:
        """Only what lies in the folder of the present study's screen."""
        with suppress(BurstgenError, OSError):
            for path in (await session.work(session.screen_folder)).iterdir():
                if path.name == name and session.folder.inside(path).is_file():
                    return FileResponse(path, headers=_RESULT_HEADERS)
        raise HTTPException(404)

    @ui.page("/", response_timeout=30)
    async def page() -> None:
        await show_page(session)

    ui.run_with(
        api,
        title="burstgen",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        reconnect_timeout=30,
        message_history_length=20,
        binding_refresh_interval=None,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return api


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        why = reason(error) if isinstance(error, OSError) else "there is no such port"
        raise BurstgenError(f"port {port} cannot be used ({why}). Leave --port out.") from error


def serve(study: Path, root: Path | None, port: int, browse: bool) -> None:
    """Until Ctrl-C. A screen that is running then stops, and can be resumed."""
    folder, token = Folder(study, root), secrets.token_urlsafe(24)
    with closing(Session(folder)) as session, _listen(port) as listener, suppress(KeyboardInterrupt):
        session.draft()  # A file that is no study is refused here.
        folder.home.mkdir(parents=True, exist_ok=True)
        os.chdir(folder.home)
        port = listener.getsockname()[1]
        guarded = Guard(application(session), token, f"burstgen-{port}")
        address = f"http://127.0.0.1:{port}/?token={token}"
        print(f"The app works in {folder.root}. Open {address}\nCtrl-C ends it.", flush=True)
        if browse:
            webbrowser.open(address)
        config = uvicorn.Config(
            guarded,
            log_level="warning",
            proxy_headers=False,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=2,
        )
        uvicorn.Server(config).run([listener])
