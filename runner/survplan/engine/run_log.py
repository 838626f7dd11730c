"""Write run.log, the only file that holds the time, the user, the host or absolute paths."""

import datetime
import getpass
import platform
import time
from collections.abc import Iterable


def log_text(started: float, more: Iterable[str]) -> bytes:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "unknown"
    lines = [
        f"started: {datetime.datetime.fromtimestamp(started, datetime.UTC):%Y-%m-%d %H:%M:%S} UTC",
        f"seconds: {time.time() - started:.2f}",
        f"user: {user}",
        f"host: {platform.node()} ({platform.system()} {platform.machine()})",
        *more,
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")
