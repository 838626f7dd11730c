"""Stop a user's template that runs for too long."""

import contextlib
import ctypes
import threading
from collections.abc import Iterator


class OvertimeError(BaseException):
    """Signals that time is up. It is not an Exception, so that no library catches it as its own."""


@contextlib.contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise OvertimeError in this thread after `seconds`.

    A signal could do the same only in the main thread, and only on Unix.
    """
    if seconds is None:
        yield
        return
    thread, lock, has_ended = ctypes.c_ulong(threading.get_ident()), threading.Lock(), False

    def interrupt() -> None:
        with lock:
            if not has_ended:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(OvertimeError))

    timer = threading.Timer(seconds, interrupt)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        with lock:
            has_ended = True
        timer.cancel()
