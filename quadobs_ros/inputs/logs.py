"""Any log, recognised by its content."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.bags.files import BAG_STARTS, METADATA
from quadobs_ros.inputs.bags.reader import bag_parts
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.dataflash import read_dataflash
from quadobs_ros.inputs.dataflash_text import HEAD_BYTES, is_dataflash_text
from quadobs_ros.inputs.errors import reading
from quadobs_ros.inputs.flight import Flight, whole_flight
from quadobs_ros.inputs.flight_csv import csv_parts
from quadobs_ros.inputs.tlog import is_tlog, read_tlog
from quadobs_ros.inputs.ulog import read_ulog

Reader = Callable[[Path, InputConfig], Flight | Iterator[Flight]]  # whole, or in parts

READERS: dict[bytes, Reader] = {  # by how the file begins; anything else is tried as CSV
    b"ULog\x01\x12\x35": read_ulog,
    b"\xa3\x95": read_dataflash,
    **dict.fromkeys(BAG_STARTS, bag_parts),
}
REFUSALS = {
    b"PK\x03\x04": "it is a zip archive or a spreadsheet: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "it is a spreadsheet: save it as CSV",
    b"\x1f\x8b": "it is compressed with gzip: unpack it first",
    b"ULogEnc": "it is an encrypted ULog: decrypt it first",
    b"#ROSBAG V1": "it is a ROS 1 bag older than format 2.0: convert it with `rosbag fix`",
}


def read_log(path: Path, config: InputConfig | None = None) -> Flight:
    """The flight in SI units and FLU axes, with its faults. The IMU's mounting is not applied."""
    return whole_flight(read_parts(path, config))


def read_parts(path: Path, config: InputConfig | None = None) -> Iterator[Flight]:
    """The same, stretch by stretch, where the format allows. Each has the warnings so far."""
    path = Path(path)
    if path.name == METADATA and path.is_file():
        path = path.parent
    with reading(path), np.errstate(all="ignore"):
        read = _reader_for(path)(path, config or InputConfig())
    parts = iter([read]) if isinstance(read, Flight) else read
    while True:
        with reading(path), np.errstate(all="ignore"):  # not around the caller's work
            part = next(parts, None)
        if part is None:
            return
        yield part


def _reader_for(path: Path) -> Reader:
    if path.is_dir():
        return bag_parts
    if path.exists() and not path.is_file():
        raise InputError("it is a pipe or a device: save the log to a file first")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError("it is empty: give a log with samples")
    for start, refusal in REFUSALS.items():
        if head.startswith(start):
            raise InputError(refusal)
    if is_tlog(head):
        return read_tlog
    readers = (reader for start, reader in READERS.items() if head.startswith(start))
    return next(readers, read_dataflash if is_dataflash_text(head) else csv_parts)
