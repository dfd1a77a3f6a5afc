"""`quadobs replay --out` on a 100-minute log at 500 Hz, beside a 10-minute one.

Each log is one simulated minute from ground to ground, flown again and again, with rotor speeds
and truth. It needs Linux and 2 GB in the temporary folder, or 9 GB for the bags. CSV takes about a
minute, and each bag up to half an hour.
"""

import argparse
import multiprocessing
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from bench.bags import convert_bag
from bench.vehicles import markdown_table
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.inputs.units import AXIS_SIGNS, RATE_RAD_S
from quadobs_ros.outputs.bag import write_bag
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.experiment import simulate

RATE_HZ, SHORT_MINUTES, LONG_MINUTES = 500, 10, 100
AUTOPILOT_STEP = 10  # an autopilot logs its rotors and its estimate at every tenth IMU sample
FRD = np.array(AXIS_SIGNS["frd"])
HEADER = ["Format", "Size, MB", "10 min, s", "100 min, s", "Ratio", "Ratio of CPU"]
HEADER += ["10 min, MiB", "100 min, MiB", "Ratio"]


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mib: float


def repeated_flight(minutes: int) -> Flight:
    minute = simulate("whole_flight", rate_hz=RATE_HZ, duration_s=60.0)
    m, truth = minute.measurements, minute.reference

    def again(values: Floats) -> Floats:
        return np.tile(values, (minutes, 1))

    sample = np.arange(minutes * len(m))
    t_s = sample / RATE_HZ
    rotors = Readings(sample, t_s, again(m.rotors.values))
    return Flight(
        "long",
        Measurements(t_s, again(m.accel_m_s2), again(m.gyro_rad_s), rotors),
        Reference("truth", True, again(truth.orientation_wxyz), again(truth.velocity_world_m_s)),
    )


def write_ulog(path: Path, flight: Flight) -> None:
    m, truth = flight.measurements, flight.reference
    ones = np.ones((len(m), 1))
    topics = {  # every field is written as a float or an int32
        "sensor_combined": (
            "float[3] gyro_rad;float[3] accelerometer_m_s2;float accelerometer_timestamp_relative",
            ("<f4", m.gyro_rad_s * FRD, m.accel_m_s2 * FRD, 0 * ones),
        ),
        "esc_status": (
            "int32_t esc_count;esc_report[4] esc",
            ("<i4", 4 * ones, m.rotors.values / RATE_RAD_S["rpm"]),
        ),
        "vehicle_attitude": ("float[4] q", ("<f4", truth.orientation_wxyz * [1, *FRD])),
        "vehicle_local_position": (
            "float vx;float vy;float vz;float v_xy_valid;float v_z_valid",
            ("<f4", truth.velocity_world_m_s * FRD, ones, ones),
        ),
    }

    def record(kind: bytes, body: bytes) -> bytes:
        return struct.pack("<Hc", len(body), kind) + body

    with path.open("wb") as file:
        file.write(
            b"ULog\x01\x12\x35\x01" + bytes(8) + record(b"F", b"esc_report:int32_t esc_rpm;")
        )
        for name, (fields, _) in topics.items():
            file.write(record(b"F", f"{name}:uint64_t timestamp;{fields};".encode()))
        for key, (name, (_, (kind, *columns))) in enumerate(topics.items()):
            file.write(record(b"A", struct.pack("<BH", 0, key) + name.encode()))
            rows = slice(None, None, AUTOPILOT_STEP if key else 1)
            values = np.hstack(columns)[rows].astype(kind)
            start = struct.pack("<HcH", 10 + values[0].nbytes, b"D", key)
            file.write(_records(start, m.t_s[rows], values).tobytes())


def write_dataflash(path: Path, flight: Flight) -> None:
    """Two IMUs, as on most boards."""
    m = flight.measurements
    slow, rpm = slice(None, None, AUTOPILOT_STEP), m.rotors.values / RATE_RAD_S["rpm"]
    imu = np.hstack([m.gyro_rad_s * FRD, m.accel_m_s2 * FRD])

    def instances(kind: int, t_s: Floats, values: list[Floats]) -> np.ndarray:
        """A row of bytes for each slow step."""
        start = b"\xa3\x95" + bytes([kind])
        numbered = (np.insert(each, 0, i, axis=1).astype("<f4") for i, each in enumerate(values))
        return np.hstack([_records(start, t_s, each) for each in numbered]).reshape(
            len(rpm[slow]), -1
        )

    with path.open("wb") as file:
        _format_record(file, 1, "IMU", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ")
        _format_record(file, 2, "ESC", "TimeUS,Instance,RPM")
        escs = instances(2, m.t_s[slow], np.hsplit(rpm[slow], 4))
        file.write(np.hstack([escs, instances(1, m.t_s, [imu, imu])]).tobytes())


def _format_record(file: IO[bytes], kind: int, name: str, columns: str) -> None:
    floats = columns.count(",")
    texts = (text.encode() for text in (name, "Q" + "f" * floats, columns))
    file.write(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kind, 11 + 4 * floats, *texts))


def _records(start: bytes, t_s: Floats, values: np.ndarray) -> np.ndarray:
    """A row of bytes for each: the start, the stamp in µs, the values."""
    starts = np.tile(np.frombuffer(start, np.uint8), (len(t_s), 1))
    stamps = np.round(t_s * 1e6).astype("<u8")[:, None]
    return np.hstack([starts, stamps.view(np.uint8), values.view(np.uint8)])


def write_converted(path: Path, flight: Flight) -> None:
    source = path.with_name("source")
    write_bag(source, flight)
    convert_bag(source, path)
    shutil.rmtree(source)


WRITERS = {
    "csv": write_flight_csv,
    "ulog": write_ulog,
    "dataflash": write_dataflash,
    "rosbag2": write_bag,
    "mcap": write_converted,
    "ros1.bag": write_converted,
}


def write_log(kind: str, path: Path, minutes: int) -> None:
    WRITERS[kind](path, repeated_flight(minutes))


def fill_numbas_cache() -> None:
    Estimator().run(repeated_flight(1).measurements, compiled=True)


def replay_cost(log: Path, minutes: int) -> Cost:
    out, start = log.with_name("estimates.csv"), time.monotonic()
    command = [sys.executable, "-m", "quadobs_ros", "replay", log, "--out", out]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    cost = Cost(time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
    if status:
        sys.exit(f"quadobs replay failed on {log.name}")
    with out.open("rb") as file:
        if sum(1 for _ in file) != 1 + minutes * 60 * RATE_HZ:
            sys.exit(f"quadobs replay left samples of {log.name} unanswered")
    return cost


def measure(kind: str) -> list[str]:
    costs = {}
    for minutes in (SHORT_MINUTES, LONG_MINUTES):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, kind)
            with multiprocessing.Pool(1) as pool:  # a child would inherit our own peak of memory
                pool.apply(write_log, (kind, log, minutes))
            size = sum(path.stat().st_size for path in Path(folder).rglob("*"))
            costs[minutes] = replay_cost(log, minutes)
    short, long = costs[SHORT_MINUTES], costs[LONG_MINUTES]
    times = short.wall_s, long.wall_s, long.wall_s / short.wall_s, long.cpu_s / short.cpu_s
    peaks = f"{short.peak_mib:.0f}", f"{long.peak_mib:.0f}", f"{long.peak_mib / short.peak_mib:.2f}"
    return [kind, f"{size / 1e6:.0f}", *(f"{t:.1f}" for t in times), *peaks]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", choices=WRITERS, default=list(WRITERS))
    formats = parser.parse_args().formats
    with multiprocessing.Pool(1) as pool:
        pool.apply(fill_numbas_cache)
    print(markdown_table(HEADER, []))
    for kind in formats:
        print(f"| {' | '.join(measure(kind))} |", flush=True)


if __name__ == "__main__":
    main()
