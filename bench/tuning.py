"""Searches for the constants of core/filter/noise.py, and checks them on vehicles left out.

    python -m bench.tuning search      on all vehicles; prints the constants
    python -m bench.tuning leave-out   four searches, each scored on the vehicles that it never saw

The cost is the weighted mean of the logarithms of the errors, over bench/cases.py. With --aided
it is the constants that act under an aid, over the outages of bench/outages.py. With --limits it
is the limits of the monitors, by the cost in bench/rules.py. Each search takes minutes.
"""

import argparse
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import cma
import numpy as np

from bench import cases, outages, rules
from bench.cases import Errors, summary
from bench.vehicles import markdown_table
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.monitor.limits import Limits

Constants = TypeVar("Constants", Noise, Limits)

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
    # Of the velocity and of the drift, in outages.
    "outage": (1.0, 1.0),
    "outage, drifting gyro": (0.4, 0.4),
    "outage, simulated steady wind": (0.15, 0.15),
    "outage, simulated gusts": (0.3, 0.3),
}
# These rest on what the flights lack: untrimmed gyros, a load on a string, a gyro that warms up,
# spins and flips, a change of mass.
HELD = (
    "gyro_bias_rad_s",
    "poor_bias_rad_s",
    "wind_m_s_rts",
    "drag_per_misfit_rts",
    "aided_bias_rad_s_rts",
    "fast_rad_s",
    "fast_gyro_scale",
    "cross_axis_rts",
    "scale_rts",
)
NAMES = [field.name for field in dataclasses.fields(Noise) if field.name not in HELD]
PULL = 0.001  # towards the start, so that a constant that does not matter stays put
# Each holds indoor vehicles and the outdoor flights of whole airframes, by their names' start.
FOLDS = (
    ("blackbird", "ardu_circles", "ardu_shuttle", "px4_f450"),
    ("crazyflie_brush", "px4_climb", "px4_spinning", "px4_wander"),
    ("crazyflie_pwm", "quiver", "px4_octo"),
    ("dido", "ardu_small", "arducopter", "px4_fast"),
)


class Task(NamedTuple):
    names: list[str]  # of the constants
    cases: Callable[[], Sequence[Any]]
    errors: Callable[[Sequence[Any], Noise], Errors]
    shown: tuple[str, ...]  # the kinds of case that leave-out reports


UNAIDED = Task(
    [name for name in NAMES if not name.startswith("aid")],
    cases.all_cases,
    cases.errors,
    ("calibrated", "uncalibrated", "outdoors"),
)
AIDED = Task(
    [name for name in NAMES if name.startswith("aid")],
    outages.all_trials,
    outages.errors_by_trial,
    ("outage",),
)


def scaled(names: Sequence[str], start: Constants, logarithms: Floats) -> Constants:
    factors = zip(names, np.exp(logarithms).tolist(), strict=True)
    return dataclasses.replace(start, **{name: getattr(start, name) * x for name, x in factors})


def search(task: Task, flown: Sequence[Any], start: Noise, generations: int) -> Noise:
    def cost(x: Floats) -> float:
        means = summary(task.errors(flown, scaled(task.names, start, x)))
        weights = [WEIGHTS[kind] for kind in means]
        return float(np.average(np.log(list(means.values())), weights=weights) + PULL * x @ x)

    return scaled(task.names, start, minimised(cost, len(task.names), generations))


def minimised(cost: Callable[[Floats], float], size: int, generations: int) -> Floats:
    options = {"seed": 1, "verbose": -9, "CMA_diagonal": True}
    strategy = cma.CMAEvolutionStrategy(np.zeros(size), 0.25, options)
    for _ in range(generations):
        tried = strategy.ask()
        strategy.tell(tried, [cost(x) for x in tried])
    return strategy.result.xfavorite


def check_limits(generations: int, leaves_out: bool) -> str:
    """Search the limits on one half of the vehicles, and score them on the other half."""
    names = [field.name for field in dataclasses.fields(Limits)]
    factors = np.random.default_rng(0).choice([0.75, 1.33], len(names))
    start = scaled(names, Limits(), np.log(factors) * leaves_out)

    def searched(trials: rules.Trials) -> Limits:
        def cost(x: Floats) -> float:
            return rules.score(trials, limits=scaled(names, start, x)).cost + PULL * x @ x

        return scaled(names, start, minimised(cost, len(names), generations))

    halves = rules.halves()
    if not leaves_out:
        found = searched(halves[0] + halves[1])
        return "\n".join(f"{name} = {getattr(found, name):.2g}" for name in names)
    rows = []
    for number, (seen, unseen) in enumerate((halves, halves[::-1]), 1):
        tried = {"the search's start": start, "searched on the other half": searched(seen)}
        for name, limits in (tried | {"shipped": Limits()}).items():
            rows.append([f"half {number}: {name}", *rules.score(unseen, limits=limits).cells()])
    return markdown_table(["Limits", *rules.HEADER], rows)


def leave_out(task: Task, generations: int) -> str:
    # The shipped constants have seen every vehicle, so each search starts well away from them.
    factors = np.random.default_rng(0).choice([0.6, 1.6], len(task.names))
    flown, start = task.cases(), scaled(task.names, Noise(), np.log(factors))
    scored = [c for c in flown if c.kind in task.shown and not getattr(c, "calibrates", False)]
    unseen = {}
    for fold in FOLDS:
        seen = [c for c in flown if not c.vehicle.startswith(fold)]
        noise = search(task, seen, start, generations)
        unseen |= task.errors([c for c in scored if c.vehicle.startswith(fold)], noise)
    found = {
        "the search's start": task.errors(scored, start),
        "searched without the vehicle": unseen,
        "shipped": task.errors(scored, Noise()),
    }
    rows = [
        [name, *("{:.2f} / {:.3f}".format(*summary(each)[kind]) for kind in task.shown)]
        for name, each in found.items()
    ]
    return markdown_table(["Constants", *task.shown], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("task", choices=("search", "leave-out"), nargs="?")
    parser.add_argument("--aided", action="store_true")
    parser.add_argument("--limits", action="store_true")
    parser.add_argument("--generations", type=int, default=20)
    args = parser.parse_args()
    task = AIDED if args.aided else UNAIDED
    if args.limits and args.task:
        print(check_limits(args.generations, args.task == "leave-out"))
    elif args.task == "search":
        found = search(task, task.cases(), Noise(), args.generations)
        print(*(f"{name} = {getattr(found, name):.2g}" for name in task.names), sep="\n")
    elif args.task:
        print(leave_out(task, args.generations))
    else:
        parser.print_help()


if __name__ == "__main__":
    main()
