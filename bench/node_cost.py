"""observer_node's CPU and delay, beside an ordinary rclpy node that computes nothing.

Both are fed the same simulated flight over DDS on loopback, in turns within one run, and both have
subscribers on roll/pitch, velocity and η. It needs Linux and ROS, and takes about three minutes.
"""

import argparse
import os

import numpy as np

from bench.live.feeding import Fed, Tally, feed, running, samples
from bench.live.usage import cpu_s, memory_mib
from bench.vehicles import markdown_table
from quadobs_ros.nodes.processes import private_network

KINDS = ("quadobs", "empty")
HEADER = ["", "observer_node", "Empty node", "Ratio"]
RATE_HZ, TURN_S, TURNS = 1000, 2, 8
LADDER_HZ = (1000, 1500, 2000, 3000, 4000, 5000, 6000, 8000, 10_000)  # the simulator's limit
RUNG_S, TRIES = 3, 2
HELD_DELAY_S = 0.05  # at the 99th percentile; a queue that grows passes it within a rung
FLEET, FLEET_HZ, FLEET_S = 10, 200, 15


def one_kilohertz(aided: bool = False) -> list[list[str]]:
    flight, turn = samples(RATE_HZ, TURN_S * (TURNS + 1), aided), RATE_HZ * TURN_S
    with running(KINDS, aided) as nodes:
        starting = _row("CPU to start, s", *(cpu_s(node.child.pid) for node in nodes), digits=2)
        for start in range(0, len(flight), turn):
            for node in nodes:
                feed([node], flight[start : start + turn], RATE_HZ)
                if not start:  # a turn to warm up in
                    node.tally = Tally()
        if aided:
            return _rows("With an aid at 50 Hz", nodes[:1], nodes[1:])
        return [starting, *_rows("At 1 kHz", nodes[:1], nodes[1:])]


def highest_rate() -> list[list[str]]:
    best_hz = dict.fromkeys(KINDS, 0)
    kinds = list(KINDS)
    for rate_hz in LADDER_HZ:
        if not kinds:
            break
        flight = samples(rate_hz, RUNG_S)
        kinds = [kind for kind in kinds if any(_holds(kind, flight, rate_hz) for _ in range(TRIES))]
        best_hz |= dict.fromkeys(kinds, rate_hz)
    return [_row("Highest rate held, Hz", *best_hz.values())]


def ten_vehicles() -> list[list[str]]:
    flight, turn = samples(FLEET_HZ, FLEET_S), FLEET_HZ * FLEET_S // 3
    with running([kind for kind in KINDS for _ in range(FLEET)]) as nodes:
        fleets = nodes[:FLEET], nodes[FLEET:]
        for start in range(0, len(flight), turn):
            for fleet in fleets:
                feed(fleet, flight[start : start + turn], FLEET_HZ)
        shares = [[100 * n.tally.cpu_s / n.tally.wall_s for n in fleet] for fleet in fleets]
        label = "Ten at 200 Hz"
        return [
            _row(f"{label}: each one's share of a core, mean, %", *map(np.mean, shares), digits=1),
            _row(f"{label}: the dearest one's, %", *map(max, shares), digits=1),
            *_rows(label, *fleets),
        ]


def _holds(kind: str, flight: list, rate_hz: int) -> bool:
    with running([kind]) as (node,):
        feed([node], flight, rate_hz)
    tally = node.tally
    sent_in_time = tally.wall_s < 1.02 * RUNG_S
    return sent_in_time and not tally.lost and np.percentile(tally.delays_s, 99) < HELD_DELAY_S


def _rows(label: str, ours: list[Fed], peers: list[Fed]) -> list[list[str]]:
    groups = [[node.tally for node in nodes] for nodes in (ours, peers)]
    cpu_us = [1e6 * sum(t.cpu_s for t in each) / sum(t.sent for t in each) for each in groups]
    delays_us = [1e6 * np.concatenate([t.delays_s for t in each]) for each in groups]
    memory = [np.mean([memory_mib(node.child.pid) for node in nodes]) for nodes in (ours, peers)]
    lost = [f"{sum(t.lost for t in each)} of {sum(t.sent for t in each)}" for each in groups]
    tails_us = [np.percentile(each, 99) for each in delays_us]
    return [
        _row(f"{label}: CPU per IMU message, µs", *cpu_us),
        _row(f"{label}: median delay, µs", *map(np.median, delays_us)),
        _row(f"{label}: 99th percentile of delay, µs", *tails_us),
        _row(f"{label}: resident memory, MiB", *memory),
        [f"{label}: samples lost", *lost, ""],
    ]


def _row(label: str, ours: float, peer: float, digits: int = 0) -> list[str]:
    ratio = f"{ours / peer:.2f}" if peer else ""
    return [label, f"{ours:.{digits}f}", f"{peer:.{digits}f}", ratio]


def main() -> None:
    parts = {
        "cost": one_kilohertz,
        "aided": lambda: one_kilohertz(True),
        "rate": highest_rate,
        "fleet": ten_vehicles,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="measure one part")
    only = parser.parse_args().only
    print(f"Load average before the run: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.\n")
    with private_network():
        rows = [row for name, part in parts.items() if only in (None, name) for row in part()]
    print(markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
