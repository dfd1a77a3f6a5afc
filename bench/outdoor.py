"""Outdoor flights with no calibration, beside the peers. The autopilot is a reference, not truth.

A data folder holds flight CSVs with a column `scored`, which is 1 where the reference is sound.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from bench.accuracy import Setting, best_setting
from bench.peers import PEERS, Peer
from bench.vehicles import SHARED, Method, geometric_mean, markdown_table, product
from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.scoring import Mask
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.measurements import Measurements
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.logs import read_log

FOLDER = SHARED / "outdoor"
WRONG_RAD, WRONG_SIGMAS = math.radians(3), 3.0
PLAIN = EstimatorConfig()


@dataclass(frozen=True)
class Outing:
    name: str
    flight: Flight
    scored: Mask

    def tilt_deg(self, method: Method) -> float:
        track = method(self.flight.measurements)
        return scoring.score(self.flight, track, self.scored).tilt_deg

    def thinned(self, first: int) -> "Outing":
        """Every second sample, as a link gives it that does not average those it skips."""
        m, reference, rows = self.flight.measurements, self.flight.reference, slice(first, None, 2)
        landed = replace(m.landed, before_sample=(m.landed.before_sample + 1 - first) // 2)
        m = Measurements(m.t_s[rows], m.accel_m_s2[rows], m.gyro_rad_s[rows], landed=landed)
        reference = replace(
            reference,
            orientation_wxyz=reference.orientation_wxyz[rows],
            velocity_world_m_s=reference.velocity_world_m_s[rows],
        )
        return Outing(self.name, Flight(self.name, m, reference), self.scored[rows])


def load_outings(folder: Path = FOLDER) -> list[Outing]:
    return [
        Outing(
            path.stem, read_log(path), np.genfromtxt(path, delimiter=",", names=True)["scored"] == 1
        )
        for path in sorted(folder.glob("*.csv"))
    ]


def our_figures(outing: Outing) -> tuple[float, float, float, float]:
    """Tilt (°), velocity less a steady wind, the share valid, and the share valid but wrong."""
    flight, scored = outing.flight, outing.scored
    run = product(PLAIN)(flight.measurements)
    tilt_rad = scoring.errors(flight.reference, run)[0][run.sample]
    limit_rad = np.maximum(WRONG_RAD, WRONG_SIGMAS * np.sqrt(run.column("tilt_variance_rad2")))
    wrong = scored[run.sample] & run.valid & (tilt_rad > limit_rad)
    return (
        scoring.score(flight, run, scored).tilt_deg,
        scoring.velocity_less_wind(flight.reference, run, scored)[0],
        scoring.valid_share(run, scored),
        wrong.sum() / scored.sum(),
    )


def peer_column(peer: Peer, outings: Sequence[Outing]) -> tuple[str, list[float]]:
    """Its setting and tilts, at the one setting that is best on these very flights."""

    @cache
    def tilts_deg(setting: Setting) -> list[float]:
        method = partial(peer.run, config=PLAIN, **dict(zip(peer.ladders, setting, strict=True)))
        return [outing.tilt_deg(method) for outing in outings]

    best = best_setting(list(peer.ladders.values()), lambda each: geometric_mean(tilts_deg(each)))
    words = ", ".join(f"{name} {value}" for name, value in zip(peer.ladders, best, strict=True))
    return f"{peer.name}: {words}", tilts_deg(best)


def accuracy_lines(outings: Sequence[Outing]) -> Iterator[str]:
    tilt, velocity, valid, _ = zip(*map(our_figures, outings), strict=True)
    peers = PEERS[::-1]
    settings, tilts = zip(*(peer_column(peer, outings) for peer in peers), strict=True)
    columns = [[*column, geometric_mean(column)] for column in (tilt, *tilts, velocity)]
    rows = [
        [name, *(f"{x:.2f}" for x in figures), f"{100 * share:.1f}"]
        for name, share, *figures in zip(
            [*(outing.name for outing in outings), "geometric mean"],
            [*valid, geometric_mean(valid)],
            *columns,
            strict=True,
        )
    ]
    names = [peer.name for peer in peers]
    yield markdown_table(
        ["Tilt (°)", "**quadobs**", *names, "Our velocity (m/s)", "Valid (%)"], rows
    )
    yield "; ".join(settings)


def thinned_table(outings: Sequence[Outing]) -> str:
    rows = {
        outing.name: np.mean([our_figures(outing.thinned(first)) for first in (0, 1)], axis=0)
        for outing in outings
    }
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    header = ["Every second sample", "Tilt (°)", "Valid (%)", "Valid, yet over 3° and 3σ off (%)"]
    cells = [[k, f"{x[0]:.2f}", f"{100 * x[2]:.1f}", f"{100 * x[3]:.1f}"] for k, x in rows.items()]
    return markdown_table(header, cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="?", type=Path, default=FOLDER, help="their folder")
    folder = parser.parse_args().flights
    if not (outings := load_outings(folder)):
        print(f"skipped, as there are no flights in {folder}")
        return
    print(*accuracy_lines(outings), sep="\n\n")
    if from_px4 := [outing for outing in outings if outing.name.startswith("px4")]:
        print(f"\n{thinned_table(from_px4)}")


if __name__ == "__main__":
    main()
