"""Searches for the constants of core/filter/noise.py, and checks them on vehicles left out.

    python -m bench.tuning search      on all vehicles; prints the constants
    python -m bench.tuning leave-out   four searches, each scored on the vehicles that it never saw

The cost is the weighted mean of the logarithms of the errors, over bench/cases.py. Each search
takes minutes.
"""

import argparse
import dataclasses
from collections.abc import Sequence

import cma
import numpy as np

from bench.cases import Case, all_cases, errors, summary
from bench.vehicles import markdown_table
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.measurements import Floats

# The weights of tilt and of velocity.
WEIGHTS = {
    "calibrated": (2.5, 4.0),
    "uncalibrated": (1.2, 1.3),
    "mid-air": (1.0, 1.0),
    "wrong drag": (0.4, 0.2),
    "gyro bias": (0.5, 0.3),
    "outdoors": (3.5, 1.0),
    "drifting gyro": (1.5, 0.3),
    "long climb": (0.5, 0.3),
    "start": (0.5, 0.15),
}
# These rest on what the flights lack: untrimmed gyros, an outside velocity, a load on a string.
HELD = ("gyro_bias_rad_s", "poor_bias_rad_s", "wind_m_s_rts", "drag_per_misfit_rts")
NAMES = [field.name for field in dataclasses.fields(Noise) if field.name not in HELD]
PULL = 0.001  # towards the start, so that a constant that does not matter stays put
# Each holds one indoor vehicle and the outdoor flights of whole airframes, by their names' start.
FOLDS = (
    ("blackbird", "ardu_circles", "ardu_shuttle", "px4_f450"),
    ("crazyflie_brushless", "px4_climb", "px4_spinning", "px4_wander"),
    ("crazyflie_pwm", "quiver", "px4_octo"),
    ("dido", "ardu_small", "arducopter", "px4_fast"),
)


def cost(cases: Sequence[Case], noise: Noise) -> float:
    means = summary(errors(cases, noise))
    return float(
        np.average(np.log(list(means.values())), weights=[WEIGHTS[kind] for kind in means])
    )


def scaled(start: Noise, logarithms: Floats) -> Noise:
    factors = zip(NAMES, np.exp(logarithms).tolist(), strict=True)
    return dataclasses.replace(start, **{name: getattr(start, name) * x for name, x in factors})


def search(cases: Sequence[Case], start: Noise, generations: int) -> Noise:
    options = {"seed": 1, "verbose": -9, "CMA_diagonal": True}
    strategy = cma.CMAEvolutionStrategy(np.zeros(len(NAMES)), 0.25, options)
    for _ in range(generations):
        tried = strategy.ask()
        strategy.tell(tried, [cost(cases, scaled(start, x)) + PULL * float(x @ x) for x in tried])
    return scaled(start, strategy.result.xfavorite)


def leave_out(cases: Sequence[Case], generations: int) -> str:
    # The shipped constants have seen every vehicle, so each search starts well away from them.
    start = scaled(Noise(), np.log(np.random.default_rng(0).choice([0.6, 1.6], len(NAMES))))
    shown = ("calibrated", "uncalibrated", "outdoors")
    scored = [case for case in cases if case.kind in shown and not case.calibrates]
    unseen = {}
    for fold in FOLDS:
        noise = search([c for c in cases if not c.vehicle.startswith(fold)], start, generations)
        unseen |= errors([c for c in scored if c.vehicle.startswith(fold)], noise)
    found = {
        "the search's start": errors(scored, start),
        "searched without the vehicle": unseen,
        "shipped": errors(scored, Noise()),
    }
    rows = [
        [name, *("{:.2f} / {:.3f}".format(*summary(each)[kind]) for kind in shown)]
        for name, each in found.items()
    ]
    return markdown_table(["Constants", *shown], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("task", choices=("search", "leave-out"), nargs="?")
    parser.add_argument("--generations", type=int, default=20)
    args = parser.parse_args()
    if args.task == "search":
        found = search(all_cases(), Noise(), args.generations)
        print(*(f"{name} = {getattr(found, name):.2g}" for name in NAMES), sep="\n")
    elif args.task:
        print(leave_out(all_cases(), args.generations))
    else:
        parser.print_help()


if __name__ == "__main__":
    main()
