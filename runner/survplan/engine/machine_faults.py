"""Explain faults of the machine that a library may meet anywhere in a run."""

import contextlib
import errno
from collections.abc import Iterator

from survplan.errors import SurvplanError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def explaining_full_disk() -> Iterator[None]:
    """Report a full disk as a library's temporary file, since our own writes report their own."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM and "usable temporary directory" not in str(error):
            raise
        raise SurvplanError(
            f"cannot write a temporary file: {error.strerror}; free some space, or set TMPDIR to "
            "another folder"
        ) from error
