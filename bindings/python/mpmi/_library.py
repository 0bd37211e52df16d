"""Loads the library, and gives each function the signature that mpmi.h declares, so that the two cannot drift apart."""

import ctypes
import operator
import re
import sys
import warnings
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Any, NoReturn

_FOLDER = Path(__file__).parent
_HEADER = (_FOLDER / "mpmi.h").read_text("utf-8")
_FUNCTIONS = [
    (result, name, re.findall(r"([\w ]+[ *]+)\w+(?:,|$)", parameters))
    for result, name, parameters in re.findall(r"^([\w ]+[ *])(mpmi_\w+)\(([^)]*)\);", _HEADER, re.MULTILINE)
]
_TYPES: dict[str, Any] = {
    "void": None,
    "bool": ctypes.c_bool,
    "double": ctypes.c_double,
    "const char *": ctypes.c_char_p,
    "int64_t": ctypes.c_int64,
    "uint32_t": ctypes.c_uint32,
    **dict.fromkeys(["uint64_t", "mpmi_term"], ctypes.c_uint64),
    **dict.fromkeys(["int32_t", "mpmi_status", "mpmi_relation"], ctypes.c_int32),
    "mpmi_progress": ctypes.c_void_p,
}


def _type(text: str) -> Any:
    text = text.strip()
    return _TYPES.get(text, ctypes.c_void_p) if text.endswith("*") else _TYPES[text]


def _load() -> ctypes.CDLL:
    file = {"darwin": "libmpmi.dylib", "win32": "mpmi.dll"}.get(sys.platform, "libmpmi.so")
    library = ctypes.CDLL(str(_FOLDER / file))
    for result, name, parameters in _FUNCTIONS:
        function = getattr(library, name)
        function.restype = _type(result)
        function.argtypes = list(map(_type, parameters))
    return library


lib = _load()
CONSTANTS = {name: int(value) for name, value in re.findall(r"^#define MPMI_(\w+) (\d+)$", _HEADER, re.MULTILINE)}
TERM_ARGUMENTS = {
    name: [place for place, text in enumerate(parameters[1:]) if "mpmi_term" in text]
    for _, name, parameters in _FUNCTIONS
}
"""For each function, which of its arguments after the first are terms or arrays of terms."""


class Status(IntEnum):
    """What kind of failure an Error is."""

    INVALID = CONSTANTS["INVALID"]
    IO = CONSTANTS["IO"]
    UNSUPPORTED = CONSTANTS["UNSUPPORTED"]
    UNBOUNDED = CONSTANTS["UNBOUNDED"]
    UNDEFINED = CONSTANTS["UNDEFINED"]
    INACCURATE = CONSTANTS["INACCURATE"]
    LIMIT = CONSTANTS["LIMIT"]
    MEMORY_LIMIT = CONSTANTS["MEMORY_LIMIT"]
    TIME_LIMIT = CONSTANTS["TIME_LIMIT"]
    CANCELLED = CONSTANTS["CANCELLED"]
    INTERNAL = CONSTANTS["INTERNAL"]


class Error(Exception):
    """A call failed, and changed nothing."""

    status: Status

    def __init__(self, message: str, status: Status) -> None:
        super().__init__(message, status)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[0])


class ModelWarning(UserWarning):
    """Something in a model may not be what was meant. `Solution.warnings` keeps the messages."""


def warn(message: str) -> None:
    """Warns at the line that has called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def last_error() -> Error:
    return Error(lib.mpmi_last_error().decode(), Status(lib.mpmi_last_status()))


def check(status: int) -> None:
    if status:
        raise last_error()


class Handle(ctypes.c_void_p):
    """Owns what a call writes into it. It exists before the call, so that no exception can lose the result."""

    def __init__(self, free: Callable[["Handle"], None], address: int | None = None) -> None:
        super().__init__(address)
        self._free = free

    def __del__(self) -> None:
        self._free(self)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a solution or a belief cannot be pickled or deep-copied; send its formula, and solve that")


def get(kind: Any, function: Callable[..., int], *arguments: object) -> Any:
    """Makes a quick call whose last argument is an output of this ctypes kind."""
    output = kind()
    check(function(*arguments, ctypes.byref(output)))
    return output.value


def get_string(function: Callable[..., int], *arguments: object) -> str:
    return str(get(ctypes.c_char_p, function, *arguments), "utf-8")


def get_strings(handle: Handle, count: Callable[[Handle], int], item: Callable[..., int]) -> list[str]:
    return [get_string(item, handle, index) for index in range(count(handle))]


def encode(text: str | bytes) -> bytes:
    data = text.encode() if isinstance(text, str) else text
    if b"\0" in data:
        raise ValueError("a string must not hold a NUL")
    return data


def unsigned(value: int, bits: int, name: str) -> int:
    """Refuses what ctypes would silently wrap around."""
    if not 0 <= operator.index(value) < 2**bits:
        raise ValueError(f"{name} must be at least 0 and below 2**{bits}, not {value}")
    return int(value)
