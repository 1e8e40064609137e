"""Starting the workbench, on loopback only."""

from __future__ import annotations

import contextlib
import socket

import uvicorn

from swarmeng.errors import InputError

from .app import create_app


def serve(port: int, time_limit: float) -> None:
    """Serve until Ctrl-C. Port 0 takes any free one; ``time_limit`` is the seconds that a run may take."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"cannot listen on port {port} ({error.strerror}). Choose another with --port."
        ) from None
    # asyncio leaves Nagle's algorithm on for this socket's connections, which holds each reply back 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener, contextlib.suppress(KeyboardInterrupt):
        server = uvicorn.Server(uvicorn.Config(create_app(time_limit), log_level="warning"))
        _, bound_port = listener.getsockname()
        print(f"The workbench is at http://127.0.0.1:{bound_port}/ (Ctrl-C stops it)", flush=True)
        server.run([listener])
