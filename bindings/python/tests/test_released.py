"""Holds the package against released.txt. With UPDATE=1, new lines are added to it. None is ever removed."""

import inspect
import os
import unittest
from collections.abc import Iterator
from enum import Enum
from pathlib import Path

import mpmi

RECORD = Path(__file__).with_name("released.txt")
OPERATORS = ["add", "sub", "mul", "truediv", "floordiv", "mod", "and", "or", "xor"]
OTHERS = ["pow", "rpow", "pos", "neg", "abs", "floor", "invert", "lt", "le", "eq", "ne", "ge", "gt"]
DUNDERS = [*OPERATORS, *(f"r{name}" for name in OPERATORS), *OTHERS]


def describe(name: str, item: object) -> str:
    """A function with the names, kinds and defaults of its parameters, and anything else by its name."""
    if not inspect.isfunction(item) and not inspect.ismethod(item):
        return f"{name} = {item.value}" if isinstance(item, Enum) else name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(item).parameters.values()]
    return f"{name}{inspect.Signature(parameters)}"


def surface() -> Iterator[str]:
    for name in mpmi.__all__:
        item = getattr(mpmi, name)
        yield describe(name, item)
        if inspect.isclass(item):
            for member in {*vars(item), *inspect.get_annotations(item), *getattr(item, "__members__", ())}:
                if not member.startswith("_") or (item is mpmi.Term and member.strip("_") in DUNDERS):
                    yield describe(f"{name}.{member}", getattr(item, member, None))


class Released(unittest.TestCase):
    def test_nothing_released_is_removed_or_changed(self) -> None:
        recorded, current = set(RECORD.read_text().splitlines()), set(surface())
        # A parameter may become optional.
        required = {line.replace("=None", "") for line in current}
        self.assertEqual(recorded - current - required, set(), "these were released")
        if os.environ.get("UPDATE"):
            RECORD.write_text("".join(f"{line}\n" for line in sorted(current | recorded)))
        else:
            self.assertEqual(current - recorded, set(), "run this test with UPDATE=1 to record these")
