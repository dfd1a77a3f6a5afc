"""What rotor speeds are worth: the errors with them and without, on the same flights."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench.cases import climbing
from bench.vehicles import (
    Vehicle,
    add_flights_argument,
    geometric_mean,
    load_vehicles,
    markdown_table,
    product,
)
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.sim.experiment import PAPER_VEHICLE, TRUE_CONFIG, simulate

PAYLOAD = 0.3  # as a share of the mass


def lighter(config: EstimatorConfig) -> EstimatorConfig:
    """The calibration as it would have come out before the payload was added."""
    root = math.sqrt(1 + PAYLOAD)
    return replace(
        config,
        drag_coefficient=config.drag_coefficient * root,
        hover_rotor_speed=config.hover_rotor_speed / root,
    )


def situations(
    vehicles: list[Vehicle],
) -> Iterator[tuple[str, list[tuple[Vehicle, EstimatorConfig]]]]:
    measured = [(each, each.config) for each in vehicles if each.config.hover_rotor_speed]
    yield "the flights that have them", measured
    heavier = f"{PAYLOAD:.0%} heavier than calibrated"
    yield f"the same, {heavier}", [(v, lighter(c)) for v, c in measured]

    body = replace(PAPER_VEHICLE, climb_drag_1_s=0.7 * PAPER_VEHICLE.drag_1_s[0])
    config = EstimatorConfig(**TRUE_CONFIG, drag_follows_thrust=True, drag_uncertainty=0.1)
    for name, pace, loaded in (
        ("wandering", 1.0, False),
        ("cruising", 0.1, False),
        ("cruising", 0.1, True),
    ):
        flights = [
            simulate(
                climbing(seed, up, pace), body, rate_hz=100, duration_s=40, seed=seed, biases=False
            )
            for seed, up in enumerate((0.0,) * 4 if loaded else (-3.0, -1.5, 2.0, 4.0))
        ]
        what = heavier if loaded else "in long climbs and descents"
        pair = Vehicle(name, [], flights), lighter(config) if loaded else config
        yield f"simulated: {name} {what}", [pair]


def errors(vehicle: Vehicle, config: EstimatorConfig, rotors: bool) -> list[float]:
    """RMS, of the tilt (°) and of the velocity in the rotor plane and along z (m/s)."""
    squares = []
    for flight in vehicle.evaluate:
        run = product(config, rotors)(flight.measurements)
        miss_m_s = (
            run.column("w_m_s") - scoring.true_velocity_m_s(flight.reference, run.sample)[:, 2]
        )
        squares.append(np.mean(miss_m_s[scoring.airborne(flight)[run.sample]] ** 2))
    return [*vehicle.errors(product(config, rotors)), math.sqrt(np.mean(squares))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_flights_argument(parser)
    rows = []
    for name, pairs in situations(load_vehicles(parser.parse_args().flights)):
        if not pairs:
            continue
        used, unused = (
            [
                geometric_mean(x)
                for x in zip(*(errors(*pair, rotors) for pair in pairs), strict=True)
            ]
            for rotors in (True, False)
        )
        rows.append([name, *("{:.2f} / {:.3f} / {:.2f}".format(*each) for each in (used, unused))])
    print(markdown_table(["Tilt (°) / u and v (m/s) / w (m/s)", "With", "Without"], rows))


if __name__ == "__main__":
    main()
