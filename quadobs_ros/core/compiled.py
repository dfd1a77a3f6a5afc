"""`pipeline.run` compiled by Numba, with the records carried into memory and back.

Only batch work imports this. The machine code is cached, under a key made of the core's source.
"""

import functools
import hashlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, lower_cast, models, register_jitable, register_model

from quadobs_ros.core import pipeline
from quadobs_ros.core.kernel import FUNCTIONS, INLINED, blank
from quadobs_ros.core.records import Setup, State


def run(state: State, setup: Setup, *arrays: Any) -> int:
    """Like pipeline.run."""
    memory = _STATE.pack(state)
    rows: int = _compiled_run()(memory.view(np.uint8), _SETUP.pack(setup).view(np.uint8), *arrays)
    _STATE.unpack(memory, state)
    return rows


@functools.cache
def _compiled_run() -> Callable[..., Any]:
    for function in FUNCTIONS:
        # No divisor in a kernel can be zero, and a product may be fused with the sum after it.
        options = {"error_model": "numpy", "fastmath": {"contract"}}
        register_jitable(**options, forceinline=function in INLINED)(function)
    # Numba watches only this file for changes, but it does hash what a function closes over.
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    source_key = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()

    def run_records(state: Any, setup: Any, *arrays: Any) -> int:
        return pipeline.run(_as_state(state), _as_setup(setup), *arrays) if source_key else 0

    try:
        return numba.njit(cache=True, nogil=True)(run_records)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(nogil=True)(run_records)


class _Record(numba.types.Record):
    """Numba's record type, which can hold tuples once it need not match a numpy dtype."""

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype((np.void, self.size))


register_model(_Record)(models.RecordModel)
# Numba can copy an array into a record, but lacks the cast that comes first.
lower_cast(numba.types.Array, numba.types.NestedArray)(lambda *arguments: arguments[-1])


class Layout:
    """Where each field of a record lies in memory. A flag takes 8 bytes, like a number."""

    def __init__(self, record: type) -> None:
        self._leaves: list[tuple[str, Any, int]] = []  # dotted name, numpy format, offset
        kind = self._lay_out(blank(record), "", 0)
        names, formats, offsets = zip(*self._leaves, strict=True)
        fields: Any = {"names": names, "formats": formats, "offsets": offsets}
        self._dtype = np.dtype(fields | {"itemsize": kind.size})
        self._values = operator.attrgetter(*names)

        def cast(_: Any, memory: Any) -> Any:
            def generate(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
                data = context.make_array(memory)(context, builder, arguments[0]).data
                return builder.bitcast(data, context.get_value_type(kind))

            return kind(memory), generate

        self.cast = intrinsic(cast)  # in compiled code, takes packed bytes as the record

    def pack(self, record: Any) -> Any:
        return np.array([self._values(record)], self._dtype)

    def unpack(self, memory: Any, record: Any) -> None:
        for (path, *_), value in zip(self._leaves, memory[0].item(), strict=True):
            *parents, name = path.split(".")
            owner = functools.reduce(getattr, parents, record)
            is_tuple = isinstance(getattr(owner, name), tuple)
            setattr(owner, name, tuple(value.tolist()) if is_tuple else value)

    def _lay_out(self, record: Any, prefix: str, start: int) -> _Record:
        fields, size = [], 0
        for name in record.__slots__:
            value = getattr(record, name)
            if hasattr(value, "__slots__"):
                kind = self._lay_out(value, f"{prefix}{name}.", start + size)
                length = kind.size
            else:
                array, kind = np.asarray(value), numba.typeof(value)
                if isinstance(value, np.ndarray):
                    kind = numba.types.NestedArray(numba.float64, value.shape)
                self._leaves.append((prefix + name, (array.dtype, array.shape), start + size))
                length = max(array.nbytes, 8)
            fields.append((name, {"type": kind, "offset": size}))
            size += length
        return _Record(fields, size, aligned=True)


_STATE, _SETUP = Layout(State), Layout(Setup)
_as_state, _as_setup = _STATE.cast, _SETUP.cast
