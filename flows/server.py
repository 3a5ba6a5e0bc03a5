"""Starts and stops a private Prefect server on 127.0.0.1. It does not import Prefect, so it can go first."""

import os
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from inforce.errors import InforceError

SAVING_SECONDS = 20
_STARTUP_SECONDS = 300
_SERVER_SETTINGS = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    # Each task state is saved as it comes. Prefect cuts a flush interval below a second to nil, and then spins a core.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
}


@contextmanager
def prefect_server(root: Path, ui_port: int | None = None) -> Iterator[Callable[[], str]]:
    """Yields at once, so that other work can overlap the start. Call what it yields to wait for the API's address.

    With PREFECT_API_URL set, that server is used and none is started. With `ui_port`, the server has its UI and its
    scheduler. Either way, import Prefect only inside this block: it reads its settings once.
    """
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_ENABLED", "false")
    if os.environ.get("PREFECT_API_URL"):
        yield lambda: os.environ["PREFECT_API_URL"]
        return
    home = root / "results" / ".prefect"
    home.mkdir(parents=True, exist_ok=True)
    with _listen(ui_port or 0) as listener, (home / "server.log").open("a") as log:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        no_proxy = ",".join(filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1")))
        os.environ.update(PREFECT_HOME=str(home), PREFECT_API_URL=url, NO_PROXY=no_proxy, no_proxy=no_proxy)
        mode = "temporary" if ui_port is None else "full"
        # The server stops when its standard input closes, which the system sees to even if we are killed. A session
        # of its own keeps Ctrl-C from reaching it before we have recorded the run's last state.
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "inforce.flows.server_process", str(listener.fileno()), mode],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=[listener.fileno()],
            env={**_SERVER_SETTINGS, **os.environ, "PREFECT_SERVER_UI_ENABLED": str(ui_port is not None)},
            start_new_session=True,
        )
    try:
        yield lambda: _when_up(url, home)
    finally:
        del os.environ["PREFECT_API_URL"]
        try:
            server.communicate(timeout=SAVING_SECONDS + 10)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InforceError(
            f"Port {port} on 127.0.0.1 cannot be used ({error.strerror}). Choose one with --port."
        ) from None


def _when_up(url: str, home: Path) -> str:
    """The socket already listens, so this one request waits for the server, and fails at once if it has died."""
    import httpx

    try:
        httpx.get(f"{url}/health", timeout=_STARTUP_SECONDS, trust_env=False).raise_for_status()
    except httpx.HTTPError:
        raise InforceError(f"The local Prefect server did not start. Its log is {home / 'server.log'}.") from None
    return url
