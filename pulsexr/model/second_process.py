"""A second Python process, for work that threads cannot share because it holds the GIL."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any

# Not multiprocessing, which would run the user's own script again in the new process.
_SERVE = "from pulsexr.model.second_process import serve; serve({!r})"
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
def second_process(module: str) -> Iterator[None]:
    """Start a process that imports `module` now, and later helps `share_work`."""
    process = start_python(
        _SERVE.format(module), stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    token = _ACTIVE.set(process)
    try:
        yield
    finally:
        _ACTIVE.reset(token)
        if process:
            with suppress(OSError), process:
                process.kill()


def share_work(
    own: Sequence[Callable[[], Any]], shared: Sequence[Callable[[], Any]]
) -> list[Any]:
    """Call every function, and give the results of `own` and then those of `shared`.

    The second process takes `shared` ones from the end, if there is such a process. Whatever
    it has not finished is done here, so its failure costs nothing but time.
    """
    tasks, results = [*own, *shared], {}
    taken = [threading.Lock() for _ in tasks]

    def feed(process: Any) -> None:
        with suppress(Exception):
            for number in reversed(range(len(own), len(tasks))):
                if not taken[number].acquire(blocking=False):
                    return
                pickle.dump(tasks[number], process.stdin)
                process.stdin.flush()
                results[number] = pickle.load(process.stdout)

    if process := _ACTIVE.get():
        _ACTIVE.set(None)  # its pipes may be left in the middle of a message
        threading.Thread(target=feed, args=[process], daemon=True).start()
    for number, task in enumerate(tasks):
        if taken[number].acquire(blocking=False):
            results[number] = task()
    return [results[i] if i in results else task() for i, task in enumerate(tasks)]


def serve(module: str) -> None:
    """Be the second process: call each function that arrives, and send back its result."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    import_module(module)
    while True:
        pickle.dump(pickle.load(sys.stdin.buffer)(), answers)
        answers.flush()
