"""Run one parser, with a pickled request on standard input and the answer on standard output."""

import contextlib
import os
import pickle
import runpy
import sys
from pathlib import Path


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Libraries print their complaints, which must not mix with the answer.
    sys.path[:], script, max_bytes, arguments = pickle.load(sys.stdin.buffer)
    parse = runpy.run_path(script)["parse"]
    _limit_memory(max_bytes)
    try:
        answer = "parsed", parse(**arguments)
    except MemoryError as error:
        answer = "too large", str(error.args[0]) if len(error.args) == 2 else ""
    except UnicodeError as error:
        answer = "undecodable", str(error)
    except BaseException as error:  # A panic in Rust is not an Exception.
        answer = "damaged", str(error)
    with answers:
        pickle.dump(answer, answers)


def _limit_memory(max_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError, ValueError):  # A lower limit may be in force.
            in_use = int(Path("/proc/self/statm").read_bytes().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (in_use + max_bytes,) * 2)


if __name__ == "__main__":
    main()
