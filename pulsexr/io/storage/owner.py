"""Name this process, so that a later one can tell whether it was killed."""

import os
import socket
import zlib
from contextlib import suppress


def computer() -> str:
    """Name this computer. Containers on one computer number their processes apart."""
    space = ""
    with suppress(OSError):
        space = os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32((socket.gethostname() + space).encode()):08x}"


def is_dead(process: str, where: str) -> bool:
    """Tell whether a process is known to have ended. Only its own computer can know."""
    try:
        if where == computer() and os.name == "posix":
            os.kill(int(process), 0)  # this sends nothing, and only asks
    except ProcessLookupError:
        return True
    except (ValueError, OverflowError, PermissionError):
        pass
    return False
