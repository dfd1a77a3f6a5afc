"""Marks the functions that make up a step, so that batch work can compile the same source.

A kernel function uses numbers, tuples, `math`, plain numpy and other kernel functions, and keeps
its state in a record. In Python a record is a dataclass; under Numba it is a block of memory with
the same fields. A kernel cannot create one, so each has a function that starts it afresh.
"""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")

FUNCTIONS: list[Callable[..., Any]] = []
INLINED: list[Callable[..., Any]] = []


def kernel(function: F) -> F:
    FUNCTIONS.append(function)
    return function


def sample_kernel(function: F) -> F:
    """One that runs for every sample, so that a call is worth saving."""
    INLINED.append(function)
    return kernel(function)


def blank(record: type[R]) -> R:
    """A record, and the records inside it, with every number zero."""
    zero: R = _zero(record)
    return zero


def _zero(kind: Any) -> Any:
    """A field is a number, a record, a tuple of numbers, or an array annotated with its shape."""
    if get_origin(kind) is Annotated:
        return np.zeros(get_args(kind)[1])
    if get_origin(kind) is tuple:
        return tuple(item() for item in get_args(kind))
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return kind(*[_zero(field.type) for field in fields])
