"""How often wrong gyro axes or a wrong gyro unit are found in real flights, and at what cost.

Each flight is judged as it is and with each fault applied, without a calibration. An answer is
right if the changes that it names include the one that undoes the fault.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.vehicles import SHARED, markdown_table
from quadobs_ros.analysis.diagnosis import AXES, IN_DEGREES, LiveliestStretch, diagnose
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Floats
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.logs import read_log

FAULTS = {  # each is given by the changes that undo it
    "x and y swapped or reversed": [x for x in AXES[1:] if np.linalg.det(x) > 0],
    "x or y alone reversed": [np.diag([-1.0, 1.0, 1.0]), np.diag([1.0, -1.0, 1.0])],
    "z alone reversed": [np.diag([1.0, 1.0, -1.0])],
    "deg/s": [IN_DEGREES],
}
ANSWERS = ("right, alone", "right, among several", "cannot tell", "wrong")


def answer(flight: Flight, config: EstimatorConfig, mend: Floats) -> str:
    m = flight.measurements
    faulty = replace(m, gyro_rad_s=m.gyro_rad_s @ np.linalg.inv(mend).T)
    changes = diagnose(replace(flight, measurements=faulty), config).changes
    if any(np.allclose(change, mend) for change in changes):
        return ANSWERS[len(changes) > 1]
    return "wrong" if changes else "cannot tell"


def measure(name: str, flights: Iterable[Flight]) -> None:
    counts: dict[str, Counter[str]] = {fault: Counter() for fault in FAULTS}
    accused, unjudged, costs_s = [], [], []
    for flight in flights:
        config, start_s = flight.mounted(EstimatorConfig()), time.process_time()
        stretch = LiveliestStretch(config)
        stretch.add(flight)
        if not len(stretch.rows):
            unjudged.append(flight.name)
            continue
        if stretch.diagnosis().finding:
            accused.append(flight.name)
        costs_s.append(time.process_time() - start_s)
        for fault, mends in FAULTS.items():
            counts[fault].update(answer(flight, config, mend) for mend in mends)
    print(f"\n{name}: {len(costs_s)} judged; accused as they are: {', '.join(accused) or 'none'}.")
    print(f"With no stretch of flight to judge: {', '.join(unjudged) or 'none'}.")
    if costs_s:
        print(
            f"CPU for a sound log: median {np.median(costs_s):.3f} s, most {max(costs_s):.3f} s.\n"
        )
        rows = [[fault, *(str(found[x]) for x in ANSWERS)] for fault, found in counts.items()]
        print(markdown_table(["fault", *ANSWERS], rows), flush=True)


def flights_in(folder: Path) -> Iterator[Flight]:
    """Files that are no logs, such as a README, are passed over."""
    for path in sorted(folder.rglob("*")):
        try:
            if path.is_file() and path.suffix != ".yaml":
                yield read_log(path)
        except InputError:
            continue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders",
        nargs="*",
        type=Path,
        default=[SHARED / name for name in ("flights", "outdoor", "logs")],
        help="of sound logs; by default flights, outdoor and logs in ../shared",
    )
    for folder in parser.parse_args().folders:
        measure(folder.name, flights_in(folder))


if __name__ == "__main__":
    main()
