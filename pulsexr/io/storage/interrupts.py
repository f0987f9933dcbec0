"""Hold Ctrl-C back during the short steps that must not be cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Let Ctrl-C take effect only at the end of the block."""
    # Python gives signals to the main thread alone.
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or not callable(handler := signal.getsignal(signal.SIGINT)):
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *arguments: pressed.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(*pressed[0])
