"""A bag in each storage and compression that we read."""

from pathlib import Path

from rosbags import rosbag2
from rosbags.convert import convert

from quadobs_ros.inputs.bags.decoding import standard_types

STORAGE = {  # name: rosbags' storage, compression and what is compressed
    "mcap": ("mcap", None, "file"),
    "mcap_zstd_chunks": ("mcap", "zstd", "storage"),
    "mcap_zstd_file": ("mcap", "zstd", "file"),
    "sqlite3_zstd_messages": ("sqlite3", "zstd", "message"),
    "ros1.bag": ("", None, "file"),
    "ros1_lz4.bag": ("", "lz4", "file"),
    "ros1_bz2.bag": ("", "bz2", "file"),
}


def convert_bag(source: Path, path: Path) -> None:
    """The name of `path` chooses from STORAGE."""
    storage, compression, mode = STORAGE[path.name]
    convert(
        [source], path, storage, rosbag2.Writer.VERSION_LATEST,
        compression, mode, standard_types(), None, (), (), (), (),
    )  # fmt: skip
