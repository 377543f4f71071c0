"""Running the service on a port."""

import ipaddress
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn

from solvermap.errors import InputError, Option
from solvermap.web.app import create_app
from solvermap.web.live import LiveMap

log = logging.getLogger(__name__)


def run_service(path: Path, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` gets the page's address once the port is open."""
    server = make_server(LiveMap(path))
    with listen(host, port) as listener, suppress(KeyboardInterrupt):
        address, port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            log.warning("There is no login: whoever can reach port %d can read the map.", port)
        announce(f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/")
        server.run([listener])


def make_server(live: LiveMap) -> uvicorn.Server:
    return uvicorn.Server(
        uvicorn.Config(
            create_app(live),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            timeout_graceful_shutdown=5,
        )
    )


def listen(host: str, port: int) -> socket.socket:
    """Opened here rather than by uvicorn, so that a port in use is an ordinary error."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        failure = f"Cannot listen on {host} port {port}: {reason}. Choose another "
        raise InputError(failure, Option("port"), " or ", Option("host"), ".") from error
    # Otherwise each reply's body waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
