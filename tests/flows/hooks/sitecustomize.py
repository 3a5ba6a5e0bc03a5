"""Loaded by every Python process of a test's run, the Prefect server included, to watch it or to disturb it."""

import errno
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

failures_left = int(os.environ.get("TEST_IO_ERRORS", 0))


def hook(event, details):
    global failures_left
    log = os.environ.get("TEST_NETWORK_LOG")
    if log and event in (
        "socket.connect",
        "socket.bind",
        "socket.sendto",
        "socket.getaddrinfo",
        "socket.gethostbyname",
    ):
        address = details[0] if "get" in event else details[1]
        host = address[0] if isinstance(address, tuple) else address
        host = host.decode() if isinstance(host, bytes) else host
        with Path(log).open("a") as file:
            file.write(f"{os.getpid()} {host}\n")
        if host not in ("127.0.0.1", "::1"):
            raise OSError(errno.ENETUNREACH, "a test may not leave this machine")
    if (
        event == "os.mkdir"
        and str(details[0]).endswith("/.reserve/holdings")
        and (once := os.environ.get("TEST_DIE_ONCE"))
    ):
        # The first worker to be halfway through writing a batch.
        with suppress(FileExistsError):
            with Path(once).open("x") as file:
                file.write(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
    if event == "os.mkdir" and str(details[0]).endswith("/stages/.report"):
        if failures_left:
            failures_left -= 1
            raise OSError(errno.EIO, "Input/output error")
        if marker := os.environ.get("TEST_PAUSE"):
            Path(marker).touch()
            time.sleep(200)


sys.addaudithook(hook)

if os.environ.get("TEST_SLOW_HISTORY"):
    from sqlite3 import dbapi2

    def connect_slowly(*arguments, connect=dbapi2.connect, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(lambda sql: time.sleep(0.1 * sql.startswith("INSERT INTO task_run ")))
        return connection

    sys.modules["sqlite3"].connect = dbapi2.connect = connect_slowly
