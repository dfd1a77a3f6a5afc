"""The sqlite3 container: rosbag2's default up to Humble."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.bags.files import Part
from quadobs_ros.inputs.bags.records import DamageError, Message, Topic, Unpacker, type_name


def messages(part: Part, names: Collection[str], unpacker: Unpacker) -> Iterator[Message]:
    try:
        with ExitStack() as stack:
            database = stack.enter_context(closing(_open(part, stack)))
            topics = _topics(database)
            wanted = ",".join(str(key) for key, topic in topics.items() if topic.name in names)
            rows = database.execute(
                "SELECT topic_id, CAST(timestamp AS INTEGER),"
                f" CASE WHEN topic_id IN ({wanted}) THEN CAST(data AS BLOB) END"
                " FROM messages NOT INDEXED"
            )
            for key, received_ns, data in rows:
                if key in topics:
                    yield topics[key], received_ns or 0, data or b""
            (pages,) = database.execute("PRAGMA page_count").fetchone()
    except (sqlite3.Error, UnicodeError):
        raise DamageError("the database is malformed") from None
    with part.path.open("rb") as file:
        if int.from_bytes(file.read(32)[28:], "big") > pages:
            raise DamageError("pages are missing")


def _open(part: Part, stack: ExitStack) -> sqlite3.Connection:
    """Without writing a byte to the bag or beside it."""
    size, torn_bytes = part.path.stat().st_size, _torn_bytes(part.path)
    if part.journal or torn_bytes:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), part.path.name)
        for file in filter(None, (part.path, part.journal)):
            shutil.copyfile(file, copy.with_name(file.name))
        os.truncate(copy, size - torn_bytes)
        database = sqlite3.connect(copy)
    else:
        database = sqlite3.connect(part.path.resolve().as_uri() + "?immutable=1", uri=True)
    database.text_factory = lambda text: text.decode(errors="replace")
    database.execute("PRAGMA writable_schema = ON")  # lets SQLite read a file that lacks its end
    return database


def _torn_bytes(path: Path) -> int:
    """Of a page that is cut in two. SQLite would fill it with zeros, and give those as samples."""
    with path.open("rb") as file:
        page_bytes = int.from_bytes(file.read(18)[16:], "big")
    return path.stat().st_size % (page_bytes if page_bytes > 1 else 2**16)


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    listing = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    tables = {name for (name,) in listing}
    if not tables >= {"topics", "messages"}:
        raise InputError("it is an SQLite database, but no rosbag2: give a bag's folder or file")
    definitions = {}
    if "message_definitions" in tables:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query).fetchall())
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        key: Topic(str(name), type_name(str(kind)), str(encoding), str(definitions.get(kind, "")))
        for key, name, kind, encoding in rows
        if isinstance(key, int)
    }
