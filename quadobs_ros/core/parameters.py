"""How a parameter is defined and checked.

Each parameter is one field of a `Settings` dataclass. The ROS declarations, `--set`, the config
files and the reference table all come from that field.
"""

import dataclasses
import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from quadobs_ros.core.errors import InputError

MAX_LIST_LENGTH = 64

S = TypeVar("S", bound="Settings")


@dataclass(frozen=True)
class Parameter:
    """One setting. Its type is that of its default; a tuple holds items of type `item`."""

    name: str
    default: Any
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    item: type = float
    length: int | None = None
    live: bool = True  # may change while the node runs

    def checked(self, value: Any) -> Any:
        """The value in this parameter's own type, or an InputError that says what would do."""
        try:
            if not isinstance(self.default, tuple):
                return self._scalar(value, type(self.default))
            if isinstance(value, (str, bytes, Mapping)) or not isinstance(value, Iterable):
                raise ValueError
            items = tuple(value)
            if len(items) > MAX_LIST_LENGTH or self.length not in (None, len(items)):
                raise ValueError
            return tuple(self._scalar(item, self.item) for item in items)
        except (ValueError, OverflowError):
            raise InputError(
                f"{self.name} cannot be {reprlib.repr(value)}: give {self.expected()}"
            ) from None

    def expected(self) -> str:
        """The accepted values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        is_list = isinstance(self.default, tuple)
        kind = self.item if is_list else type(self.default)
        if kind is bool:
            return "true or false"
        noun = {str: "name", int: "whole number", float: "number"}[kind]
        count = self.length or f"up to {MAX_LIST_LENGTH}"
        words = f"a list of {count} {noun}s" if is_list else f"a {noun}"
        if math.isfinite(self.low) and math.isfinite(self.high):
            words += f" from {self.low:g} to {self.high:g}"
        return f"{words} ({self.unit})" if self.unit else words

    def _scalar(self, value: Any, kind: type) -> Any:
        if kind in (bool, str):
            if not isinstance(value, kind) or (self.choices and value not in self.choices):
                raise ValueError
            return value
        if isinstance(value, bool) or not isinstance(value, (numbers.Real, str)):
            raise ValueError
        number = float(value)  # YAML 1.1 reads 1e-3 as text
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise ValueError
        if kind is int and not number.is_integer():
            raise ValueError
        return kind(number)


def parameter(default: Any, help: str, **details: Any) -> Any:
    """A dataclass field that carries its definition; `details` are fields of Parameter.

    A new parameter says `by_name=True`, so that the released ones keep their positions.
    """
    by_name = details.pop("by_name", False)
    return dataclasses.field(default=default, metadata={"help": help, **details}, kw_only=by_name)


@dataclass(frozen=True)
class Settings:
    """A set of parameters that is valid from construction on."""

    def __post_init__(self) -> None:
        for name, definition in self.definitions().items():
            object.__setattr__(self, name, definition.checked(getattr(self, name)))

    @classmethod
    def definitions(cls) -> dict[str, Parameter]:
        return {
            field.name: Parameter(field.name, field.default, **field.metadata)
            for field in dataclasses.fields(cls)
        }

    def updated(self: S, values: Mapping[str, Any]) -> S:
        """A copy with these values. An unknown name or an impossible value is an InputError."""
        known = self.definitions()
        for name in values:
            if name not in known:
                close = difflib.get_close_matches(str(name).lower()[:100], known, n=1)
                remedy = f"did you mean {close[0]}?" if close else "see `quadobs parameters`"
                raise InputError(f"unknown parameter {reprlib.repr(name)}: {remedy}")
        return dataclasses.replace(self, **values)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.definitions()}
