"""Options, and the running of long calls so that Ctrl-C stops them.

Python handles a signal only while it runs Python code, which during a long call is the progress callback. A function
would not do as that callback: the KeyboardInterrupt would come at its entry, before any `try`, and ctypes would print
and drop it. A generator resumes inside its `try`. So each call has one, and only built-in callables lead to it.
"""

import ctypes
import math
import operator
import threading
from collections.abc import Callable, Generator
from typing import TypedDict

from ._library import Handle, check, lib, unsigned

Progress = Callable[[float], bool | None]


class Options(TypedDict, total=False):
    """The keyword arguments of solving and reading. A solution applies the limits to each query too."""

    exact: bool
    tolerance: float
    threads: int
    simd: bool
    time_limit: float | None
    """In seconds."""
    memory_limit: int | None
    """In bytes."""
    progress: Progress | None
    """Receives the share of the current stage that is done. It cancels by returning False, or by raising."""


class _Current(threading.local):
    """Calling it resumes the generator of this thread's innermost call."""

    send: Callable[[float], bool] | None = None
    __call__ = property(operator.attrgetter("send"))


_CURRENT = _Current()
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.py_object, ctypes.c_double)(operator.call)
_SETTERS: dict[str, Callable[..., int]] = {
    "exact": lib.mpmi_options_set_exact,
    "simd": lib.mpmi_options_set_simd,
    "tolerance": lib.mpmi_options_set_tolerance,
    "threads": lambda handle, count: lib.mpmi_options_set_threads(handle, unsigned(count, 32, "threads")),
    "time_limit": lambda handle, limit: lib.mpmi_options_set_time_limit(handle, math.inf if limit is None else limit),
    "memory_limit": lambda handle, size: lib.mpmi_options_set_memory_limit(handle, unsigned(size or 0, 64, "a size")),
}


def _watch(progress: Progress | None, raised: list[BaseException]) -> Generator[bool, float, None]:
    try:
        proceed = True
        while True:
            done = yield proceed
            verdict = None if progress is None else progress(done)
            proceed = verdict is None or bool(verdict)
    except GeneratorExit:
        return
    except BaseException as error:
        raised.append(error)
    while True:
        yield False


class Settings:
    """The C options, with the user's callback."""

    def __init__(self, options: Options) -> None:
        self.handle = Handle(lib.mpmi_options_free, lib.mpmi_options_new())
        self._progress = options.get("progress")
        for name, value in options.items():
            if name in _SETTERS:
                check(_SETTERS[name](self.handle, value))
            elif name != "progress":
                raise TypeError(f"{name!r} is not an option; choose from {', '.join(Options.__annotations__)}")
        check(lib.mpmi_options_set_progress(self.handle, _CALLBACK, id(_CURRENT)))

    def run(self, function: Callable[..., int], *arguments: object) -> None:
        """Makes a call that may run the progress callback."""
        raised: list[BaseException] = []
        watcher, outer = _watch(self._progress, raised), _CURRENT.send
        next(watcher)
        try:
            _CURRENT.send = watcher.send
            status = function(*arguments)
        finally:
            _CURRENT.send = outer
        if raised:
            raise raised.pop()
        check(status)

    def create(self, free: Callable[[Handle], None], function: Callable[..., int], *arguments: object) -> Handle:
        """Makes such a call, whose last argument receives a new handle."""
        handle = Handle(free)
        self.run(function, *arguments, ctypes.byref(handle))
        return handle
