"""Damaged logs and config files through `quadobs replay`: no traceback, no hang.

The samples are a simulated flight in each container, two config files, and the real logs where
they are present. Each copy is replayed in a process of its own, under a cap on time and memory.
It passes if it gives finite estimates, or is refused in one line and leaves no output. Needs Linux.
"""

import argparse
import multiprocessing
import os
import random
import resource
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from bench.bags import STORAGE, convert_bag
from bench.vehicles import SHARED, markdown_table
from quadobs_ros import cli
from quadobs_ros.config import Config, format_config
from quadobs_ros.core.measurements import Measurements
from quadobs_ros.inputs.units import AXIS_SIGNS
from quadobs_ros.outputs.bag import write_bag
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.experiment import simulate

TIME_CAP_S, MEMORY_CAP_BYTES = 60, 2 * 2**30
OUTCOMES = ("replayed", "refused", "failed")

TOKENS = [
    *(bytes([byte]) * count for byte in (0x00, 0x7F, 0x80, 0xFF) for count in (1, 2, 4, 8)),
    *b"\" ' , ; . - : # [ ] { } ( ) & * ! | > ? % _ e nan inf 1e999 1e-999 <<: &a *a !!str".split(),
    *(b" ", b"\t", b"\n", b"\r", b"\n\n", b"\n---\n", b"\\U", b"9" * 400, b"\xef\xbb\xbf"),
    *(text.encode() for text in "²٣−\u2028\x85İ"),
]


def damaged(data: bytes, rng: random.Random) -> bytes:
    """One to eight faults. Half are near an end, where headers and indexes are."""
    copy = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 4, 8))):
        near = int((len(copy) + 1) ** rng.random()) - 1
        at = rng.choice((near, len(copy) - near, *rng.choices(range(len(copy) + 1), k=2)))
        span, token = int(4096 ** rng.random()), rng.choice(TOKENS)
        length, replacement = rng.choice(
            [
                (len(copy), b""),  # cut short
                (span, b""),
                (span, bytes(span)),
                (span, rng.randbytes(span)),
                (0, copy[at : at + span]),
                (0, token),
                *[(len(token), token)] * 2,
                *[(1, rng.randbytes(1))] * 2,
            ]
        )
        copy[at : at + length] = replacement
    return bytes(copy)


def write_samples(folder: Path) -> list[Path]:
    flight = simulate(duration_s=2.0, rate_hz=100.0)
    write_flight_csv(folder / "flight.csv", flight)
    table = (folder / "flight.csv").read_text().replace(",", ";").replace(".", ",")
    titles = table.replace("t;ax", 'Flight 1\n\n"Time [s]";AX (m/s²)', 1)
    (folder / "spreadsheet.csv").write_text(titles, "utf-16")
    (folder / "every_parameter.yaml").write_text(format_config(Config().as_dict()))
    (folder / "two_nodes.yaml").write_text(
        "ekf: {ros__parameters: &a {k1: 0.5}}\nuav1:\n  quadobs:\n    ros__parameters:\n"
        "      <<: *a\n      rotor_slots:\n        - 0\n        - 1\n      observer: 'paper'\n"
    )
    _write_autopilot_texts(folder, flight.measurements)
    write_bag(folder / "sqlite3", flight)
    for name in STORAGE:
        convert_bag(folder / "sqlite3", folder / name)
    return sorted(folder.iterdir())


def _write_autopilot_texts(folder: Path, m: Measurements) -> None:
    """A text log, two exports and a telemetry log."""
    imu = np.hstack([m.gyro_rad_s, m.accel_m_s2]) * np.tile(AXIS_SIGNS["frd"], 2)
    rows = list(zip(np.round(1e6 * (m.t_s + 1)).astype(int).tolist(), imu.tolist(), strict=True))
    names, link = "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", mavlink.MAVLink(None, 1, 1)
    lines = [",".join(map(str, (t_us, i, *x))) for t_us, x in rows for i in (0, 1)]
    (folder / "mavlogdump.csv").write_text("\n".join([names, *lines, ""]))
    head = f"FMT, 1, 36, IMU, QBffffff, {names}"
    (folder / "dataflash.log").write_text("\nIMU, ".join([head, *lines]) + "\n")
    ros = "{},{},imu" + ",0.0" * 13 + (",{}" * 3 + ",0.0" * 9) * 2 + "\n"
    (folder / "ros2_echo.csv").write_text(
        "".join(
            ros.format(t // 10**6, t % 10**6 * 1000, p, -q, -r, x, -y, -z)
            for t, (p, q, r, x, y, z) in rows
        )
    )
    messages = [link.heartbeat_encode(2, 12, 0, 0, 0)]
    messages += [link.highres_imu_encode(t_us, *x[3:], *x[:3], *[0] * 8) for t_us, x in rows]
    (folder / "telemetry.tlog").write_bytes(b"".join(bytes(8) + x.pack(link) for x in messages))


def damaged_copy(sample: Path, folder: Path, rng: random.Random) -> Path:
    """Of a bag's folder, one file is damaged."""
    copy = folder / sample.name
    files = sorted(sample.iterdir()) if sample.is_dir() else [sample]
    (victim,) = rng.choices(files, [1 if file.suffix == ".yaml" else 5 for file in files])
    if sample.is_dir():
        copy.mkdir()
    for file in files:
        data = damaged(file.read_bytes(), rng) if file == victim else file.read_bytes()
        (copy / file.relative_to(sample)).write_bytes(data)
    return copy


def replay_arguments(sample: Path, flight: Path, out: Path) -> list[str]:
    given = [flight, "--config", sample] if sample.suffix == ".yaml" else [sample]
    return ["replay", *map(str, given), "--out", str(out)]


def attempt(copy: Path, flight: Path) -> tuple[str, str]:
    """The outcome, and what was on standard error."""
    out, errors = copy.with_name("estimates.csv"), copy.with_name("stderr.txt")
    arguments = replay_arguments(copy, flight, out)
    child = multiprocessing.get_context("fork").Process(target=_capped, args=(arguments, errors))
    child.start()
    child.join(TIME_CAP_S)
    child.kill()
    child.join()
    said = errors.read_text(errors="replace")
    if child.exitcode == 0 and not said:
        rows = out.read_bytes().partition(b"\n")[2]
        return ("failed", "not finite") if b"n" in rows else ("replayed", "")  # as in nan, inf
    is_clear = said.count("\n") == 1 and "memory" not in said and not out.exists()
    return "refused" if child.exitcode == 2 and is_clear else "failed", said or "killed"


def _capped(arguments: list[str], errors: Path) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT), 2)
    sys.exit(cli.main(arguments))


def fuzz(sample: Path, flight: Path, args: argparse.Namespace) -> tuple[Counter[str], float]:
    """The outcomes, and the longest time that a copy took."""
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):  # load what the children need
        cli.main(replay_arguments(sample, flight, Path(os.devnull)))
    outcomes: Counter[str] = Counter()
    longest_s = 0.0
    for number in range(args.copies):
        case = f"{sample.name}-{args.seed}-{number}"
        with tempfile.TemporaryDirectory() as folder:
            copy, start = damaged_copy(sample, Path(folder), random.Random(case)), time.monotonic()
            outcome, said = attempt(copy, flight)
            longest_s = max(longest_s, time.monotonic() - start)
            outcomes[outcome] += 1
            if outcome == "failed":
                shutil.copytree(folder, args.keep / case, dirs_exist_ok=True)
                print(f"{args.keep / case}: {said.splitlines()[-1]}", file=sys.stderr)
    return outcomes, longest_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--copies", type=int, default=25, help="of each sample; default: %(default)s")
    add("--seed", type=int, default=0)
    add("--logs", type=Path, default=SHARED / "logs", help="a folder of real logs")
    add("--only", default="", metavar="TEXT", help="the samples with this in their name")
    add("--keep", type=Path, default=Path("out/fuzz"), help="where failing copies go")
    args = parser.parse_args()
    real = sorted(log for log in args.logs.glob("*") if log.suffix != ".md")
    if not real:
        print(f"There are no real logs in {args.logs}: only simulated ones are used.\n")
    rows, total = [], Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for sample in write_samples(Path(folder)) + real:
            if args.only in sample.name:
                outcomes, longest_s = fuzz(sample, Path(folder, "flight.csv"), args)
                rows.append(
                    [sample.name, *(str(outcomes[o]) for o in OUTCOMES), f"{longest_s:.1f}"]
                )
                total += outcomes
    rows.append(["All", *(str(total[outcome]) for outcome in OUTCOMES), ""])
    print(markdown_table(["Sample", *map(str.capitalize, OUTCOMES), "Longest, s"], rows))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
