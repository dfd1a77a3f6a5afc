"""A flight, and its estimates, as a rosbag2 that Humble and every later distro open.

That is metadata version 5 on sqlite3, older than any that rosbags writes; it serialises only.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Estimates
from quadobs_ros.core.odometer import Odometer
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.text import shown
from quadobs_ros.optional import require
from quadobs_ros.outputs.bag_messages import TOPIC_TYPES, FlightMessages, stamp_ns
from quadobs_ros.outputs.files import whole_folder

LONGEST_PAUSE_NS = 60 * 10**9  # a player does not sit out a leap of the stamps

_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE schema(schema_version INTEGER PRIMARY KEY, ros_distro TEXT NOT NULL);
INSERT INTO schema VALUES (3, 'humble');
CREATE TABLE metadata(
    id INTEGER PRIMARY KEY, metadata_version INTEGER NOT NULL, metadata TEXT NOT NULL);
CREATE TABLE topics(
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
    serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);
CREATE TABLE messages(
    id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL, timestamp INTEGER NOT NULL,
    data BLOB NOT NULL);
CREATE INDEX timestamp_idx ON messages (timestamp ASC);
"""
_TOPIC_IDS = {name: number for number, name in enumerate(TOPIC_TYPES, 1)}


def write_bag(
    path: Path,
    flight: Flight,
    estimates: Estimates | None = None,
    inputs: Iterable[Path | None] = (),
    config: Config | None = None,
) -> None:
    """`path` becomes the bag's folder. The inputs are written as read: SI units and FLU axes."""
    with bag_writer(path, inputs, config) as write:
        write(flight, estimates)


@contextmanager
def bag_writer(
    path: Path, inputs: Iterable[Path | None] = (), config: Config | None = None
) -> Iterator[Callable[[Flight, Estimates | None], None]]:
    """Gives a function to call with one part of a flight after another."""
    yaml = require("yaml", "writing a bag")
    counts: Counter[str] = Counter()
    recorder, odometer = _Recorder(), Odometer()

    def rows(flight: Flight, estimates: Estimates | None) -> Iterator[tuple[int, int, bytes]]:
        is_aided = bool(counts.get("/aid") or len(flight.measurements.aid))
        messages = FlightMessages(flight, estimates, config, odometer if is_aided else None)
        with progress(f"writing {Path(path).name}", len(flight.measurements)) as advance:
            m = flight.measurements
            for t_s, its_messages in zip(m.t_s, messages.by_sample(0, len(m)), strict=True):
                received_ns = recorder.receive(stamp_ns(t_s))
                for topic, data in its_messages:
                    counts[topic] += 1
                    yield _TOPIC_IDS[topic], received_ns, data
                advance(1)

    def write(flight: Flight, estimates: Estimates | None) -> None:
        database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows(flight, estimates))

    with whole_folder(path, inputs) as folder:
        folder.mkdir()
        file = folder / f"{folder.name}_0.db3"
        try:
            with closing(sqlite3.connect(file)) as database, database:
                database.executescript(_SCHEMA)
                yield write
                topics = [(_TOPIC_IDS[name], name, TOPIC_TYPES[name]) for name in counts]
                database.executemany("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", topics)
        except sqlite3.Error as error:
            message = f"cannot write {shown(path, 400)} ({error}): choose another place"
            raise InputError(message) from None
        metadata = _metadata(file.name, counts, recorder.first_ns, recorder.last_ns)
        (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata, sort_keys=False))


class _Recorder:
    """Its clock is the stamps where they are sound. It always grows, which keeps the order."""

    def __init__(self) -> None:
        self.first_ns = self.last_ns = 0
        self._stamp_ns: int | None = None

    def receive(self, stamp_ns: int) -> int:
        if self._stamp_ns is None:
            self.first_ns = self.last_ns = max(stamp_ns, 0)
        else:
            step_ns = stamp_ns - self._stamp_ns
            self.last_ns += step_ns if 0 < step_ns <= LONGEST_PAUSE_NS else 1
        self._stamp_ns = stamp_ns
        return self.last_ns


def _metadata(file_name: str, counts: Counter[str], first: int, last: int) -> dict[str, object]:
    def extent() -> dict[str, object]:
        return {
            "starting_time": {"nanoseconds_since_epoch": first},
            "duration": {"nanoseconds": last - first},
            "message_count": sum(counts.values()),
        }

    plain = {"serialization_format": "cdr", "offered_qos_profiles": ""}
    topics = [
        {"topic_metadata": {"name": name, "type": TOPIC_TYPES[name], **plain}, "message_count": n}
        for name, n in counts.items()
    ]
    return {
        "rosbag2_bagfile_information": {
            "version": 5,
            "storage_identifier": "sqlite3",
            **extent(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file_name],
            "files": [{"path": file_name, **extent()}],
        }
    }
