"""A second Python process, for work that threads cannot share because it holds the GIL."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any

# Not multiprocessing, which would run the user's own script again in the new process.
_SERVE = "from pulsexr.model.second_process import serve; serve({!r}, {!r})"
_ACTIVE: ContextVar["subprocess.Popen[bytes] | None"] = ContextVar(
    "helper", default=None
)


def start_python(code: str, **streams: Any) -> "subprocess.Popen[bytes] | None":
    """Run code in a process with this one's packages. Give None if that would not help."""
    cores = (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count()
    )
    if (cores or 1) < 2 or getattr(sys, "frozen", False):
        return None
    command = [
        sys.executable,
        "-P",
        "-c",
        # It lives for seconds, and would spend a tenth of them looking for garbage.
        "import gc, sys; gc.set_threshold(50_000); "
        f"sys.path[:] = {[*map(str, sys.path)]!r}; {code}",
    ]
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    try:
        return subprocess.Popen(command, **quiet | streams)
    except OSError:
        return None


@contextmanager
def second_process(module: str, without: Sequence[str] = ()) -> Iterator[None]:
    """Start a process that will help with `SharedWork`.

    It imports `module` at once, and calls its function ``prepare`` if there is one.
    The packages in `without` seem to it not to be installed.
    """
    process = start_python(
        _SERVE.format(module, [*without]), stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    token = _ACTIVE.set(process)
    try:
        yield
    finally:
        _ACTIVE.reset(token)
        if process:
            with suppress(OSError), process:
                process.kill()


class SharedWork:
    """Calls to the functions of one module, which the second process starts on at once.

    This process imports the module only if there is work left for it at the end. It also
    does whatever the second process could not, so a failure there costs nothing but time.
    """

    def __init__(self, module: str) -> None:
        self._module = module
        self._calls: list[tuple[str, tuple[Any, ...]]] = []
        self._results: dict[int, Any] = {}
        self._waiting: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._feeder = threading.Thread(
            target=self._feed, args=[_ACTIVE.get()], daemon=True
        )
        _ACTIVE.set(None)  # its pipes may be left in the middle of a message
        self._feeder.start()

    def add(self, function: str, *arguments: Any) -> int:
        """Ask for a call, and give its place among the results."""
        self._calls.append((function, arguments))
        self._waiting.put(len(self._calls) - 1)
        return len(self._calls) - 1

    def results(self) -> list[Any]:
        """Make the calls that are still waiting, and give the results of all."""
        with suppress(queue.Empty):
            while not self._waiting.empty():
                import_module(self._module)  # the second process goes on meanwhile
                self._call(self._waiting.get_nowait())
        self._waiting.put(None)
        self._feeder.join()
        return [self._call(number) for number in range(len(self._calls))]

    def _call(self, number: Any) -> Any:
        if number not in self._results:
            function, arguments = self._calls[number]
            module = import_module(self._module)
            self._results[number] = getattr(module, function)(*arguments)
        return self._results[number]

    def _feed(self, process: Any) -> None:
        with suppress(Exception):
            while process and (number := self._waiting.get()) is not None:
                pickle.dump(self._calls[number], process.stdin)
                process.stdin.flush()
                self._results[number] = pickle.load(process.stdout)


def serve(module: str, without: Sequence[str]) -> None:
    """Be the second process: make each call that arrives, and send back its result."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    sys.modules.update(dict.fromkeys(without))  # type: ignore[arg-type]
    functions = import_module(module)
    getattr(functions, "prepare", lambda: None)()
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(functions, function)(*arguments), answers)
        answers.flush()
