"""The product beside its peers: RMS error in tilt (°) / in-plane velocity (m/s).

The product runs with its defaults. Each peer gets the same calibration, and the one setting for
all vehicles that a search finds best on the very flights that score it.
"""

import argparse
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np

from bench.peers import PEERS, VQF, Ladder, Peer, run_paper
from bench.vehicles import (
    Vehicle,
    add_flights_argument,
    error_cells,
    geometric_mean,
    load_vehicles,
    markdown_table,
    product,
)
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import roll_pitch_rad
from quadobs_ros.sim.experiment import PAPER_GAINS

WORTHWHILE = 0.999  # a step of the search must bring the error below this share of what it was

Setting = tuple[Any, ...]  # a value from each ladder


def best_setting(ladders: Sequence[Ladder], error: Callable[[Setting], float]) -> Setting:
    """Step along one ladder after another, until no step on any of them helps."""
    best, before = tuple(ladder.start for ladder in ladders), None
    while best != before:
        before = best
        for axis, (_, values) in enumerate(ladders):
            at = values.index(best[axis])
            for onward in (values[at + 1 :], values[:at][::-1]):
                for value in onward:
                    tried = (*best[:axis], value, *best[axis + 1 :])
                    if not error(tried) < WORTHWHILE * error(best):
                        break
                    best = tried
    return best


def peer_rows(
    peer: Peer, vehicles: Sequence[Vehicle], configs: Sequence[EstimatorConfig]
) -> list[list[str]]:
    """A row at its best setting for tilt and, if it has one, a row at that for velocity."""

    @cache
    def errors(setting: Setting) -> list[tuple[float, float]]:
        named = dict(zip(peer.ladders, setting, strict=True))
        pairs = zip(vehicles, configs, strict=True)
        return [each.errors(partial(peer.run, config=config, **named)) for each, config in pairs]

    def headline(setting: Setting, column: int) -> float:
        return geometric_mean(pair[column] for pair in errors(setting))

    rows = []
    for column, goal in enumerate((", for tilt", ", for velocity") if peer.has_velocity else [""]):
        best = best_setting(list(peer.ladders.values()), partial(headline, column=column))
        words = ", ".join(f"{name} {value}" for name, value in zip(peer.ladders, best, strict=True))
        rows.append([peer.name + goal, *error_cells(errors(best)), words])
    return rows


def error_table(vehicles: Sequence[Vehicle]) -> str:
    def row(name: str, method: Callable[[Vehicle], Any], setting: str = "defaults") -> list[str]:
        return [name, *error_cells([each.errors(method(each)) for each in vehicles]), setting]

    calibrated, plain = [each.config for each in vehicles], EstimatorConfig()
    printed = {name: PAPER_GAINS[name] for name in ("k1", "ku", "k3")}
    ours = [  # first, so that the workers find the Estimator compiled
        row("**quadobs**", lambda each: product(each.config)),
    ]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        searches = [pool.submit(peer_rows, peer, vehicles, calibrated) for peer in PEERS]
        bare_vqf = VQF._replace(name="VQF, not calibrated")
        bare = pool.submit(peer_rows, bare_vqf, vehicles, [plain] * len(vehicles))
        rows = [
            *ours,
            *(found for search in reversed(searches) for found in search.result()),
            row(
                "The paper's observer, as printed",
                lambda each: partial(run_paper, config=each.config, **printed),
                ", ".join(f"{name} {value}" for name, value in printed.items()),
            ),
            row("**quadobs, not calibrated**", lambda _: product(plain)),
            *bare.result(),
        ]
    names = [each.name for each in vehicles]
    return markdown_table(["Tilt (°) / velocity (m/s)", *names, "geometric mean", "setting"], rows)


def trust_shares(vehicle: Vehicle, config: EstimatorConfig) -> Iterator[float]:
    """The share of airborne samples that are valid; then, at those, the shares of the errors in
    roll and pitch, and in u and v, that lie inside the published 2σ."""
    valid, tilt, velocity = [], [], []
    for flight in vehicle.evaluate:
        assert flight.reference
        run, airborne = product(config)(flight.measurements), scoring.airborne(flight)
        rows = airborne[run.sample] & run.valid
        valid.append(np.isin(np.flatnonzero(airborne), run.sample[rows]))
        true_eta = scoring.true_eta(flight.reference, run.sample)
        angles = np.subtract(roll_pitch_rad(run.eta), roll_pitch_rad(true_eta))
        angles = (angles + np.pi) % (2 * np.pi) - np.pi
        speeds = run.uv_m_s.T - scoring.true_velocity_m_s(flight.reference, run.sample).T[:2]
        tilt.append((angles**2 < 4 * run.column("tilt_variance_rad2"))[:, rows])
        velocity.append((speeds**2 < 4 * run.column("velocity_variance_m2_s2"))[:, rows])
    return (float(np.hstack(each).mean()) for each in (valid, tilt, velocity))


def trust_table(vehicles: Sequence[Vehicle]) -> str:
    labels, rows = ("valid", "tilt inside 2σ", "velocity inside 2σ"), []
    for suffix, configs in (
        ("", [each.config for each in vehicles]),
        (", not calibrated", [EstimatorConfig()] * len(vehicles)),
    ):
        for label, *shares in zip(labels, *map(trust_shares, vehicles, configs), strict=True):
            rows.append([label + suffix, *(f"{100 * x:.1f}" for x in (*shares, np.mean(shares)))])
    return markdown_table(["Share (%)", *(each.name for each in vehicles), "mean"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_flights_argument(parser)
    vehicles = load_vehicles(parser.parse_args().flights)
    print(error_table(vehicles), trust_table(vehicles), sep="\n\n")


if __name__ == "__main__":
    main()
