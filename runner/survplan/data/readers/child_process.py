"""Parse files in a child process, since damage can make a library crash, hang or fill memory."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from survplan.data.readers.decompression import LIMIT
from survplan.data.tables.dataset import DataError

_PARSERS = Path(__file__).parent / "parsers"
_BASE_BYTES, _BYTES_PER_FILE_BYTE = 256 << 20, 250
_BASE_SECONDS, _SECONDS_PER_FILE_BYTE = 30, 1e-5
# Threads and memory pools reserve address space, which is what the child's limit counts.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


class UndecodableError(DataError):
    """The text of a file is not in the encoding that was tried."""


def damaged(kind: str, cause: object = "") -> DataError:
    """Return the error for a file that cannot be read as `kind`, such as "Parquet"."""
    shown = "".join(filter(str.isprintable, " ".join(str(cause).split())))[:120]
    return DataError(
        f"the file is not {kind}, or is damaged or cut short{f' ({shown})' if shown else ''}"
    )


def _too_large(what: str = "") -> DataError:
    return DataError(f"{what or 'the memory needed to read it'} is past {LIMIT}")


def parse_in_child(parser: str, kind: str, size: int, **arguments: object) -> Any:
    """Run a parser on a file of `size` bytes, and return what it parsed.

    `kind` names the expected format in messages. The size sets the time and memory limits.
    """
    request = sys.path, str(_PARSERS / f"{parser}.py"), _BASE_BYTES + _BYTES_PER_FILE_BYTE * size
    try:
        child = subprocess.run(
            [sys.executable, "-P", str(_PARSERS / "child.py")],
            input=pickle.dumps((*request, arguments)),
            capture_output=True,
            timeout=_BASE_SECONDS + _SECONDS_PER_FILE_BYTE * size,
            env={**os.environ, **_ENVIRONMENT},
        )
    except subprocess.TimeoutExpired as error:
        raise damaged(kind, f"it was still unread after {error.timeout:.0f} seconds") from error
    except OSError as error:
        raise DataError(f"cannot start {sys.executable} to read it: {error.strerror}") from error
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if child.returncode == 1:  # Python itself failed, as when a library is not installed.
            raise DataError(f"the reader of this format failed: {last_line}")
        if b"memory allocation of" in child.stderr:  # Rust prints this when it runs out of memory.
            raise _too_large()
        raise damaged(kind, "it made the reader crash")
    outcome, answer = pickle.loads(child.stdout)
    if outcome == "too large":
        raise _too_large(answer)
    if outcome == "undecodable":
        raise UndecodableError(str(damaged(kind, "some text cannot be decoded")))
    if outcome == "damaged":
        raise damaged(kind, answer)
    return answer
