"""Draw the manual's pictures: a real flight that loses GNSS, and the paper's experiment."""

import argparse
import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from bench.outages import OUTAGE_S, real_trial
from bench.outdoor import FOLDER, load_outings
from bench.paper import EXTENDED, PAPER, restarted
from quadobs_ros.analysis import figures
from quadobs_ros.sim.experiment import RESTART_S, simulate

FLIGHT = "px4_fast_outdoor"
CREDIT = "Log: the PX4 project's flight-review-rs, CC BY 4.0. No calibration."
SHOWN_S = 15.0
COLOURS = 64  # keeps the files small


def real_outage() -> Any:
    """The flight's first outage in `bench.outages`."""
    outing = next(each for each in load_outings() if each.name == FLIGHT)
    outage = real_trial(outing).ours()[0]
    after_s = outage.t_s - outage.t_s[0]
    figure, (timed, drift) = figures.new_figure(1, 2, size_in=(9.0, 4.0))
    above = figure.add_subplot(timed.get_subplotspec())  # its x is no time
    timed.remove()
    above.plot(*outage.true_m.T, figures.TRUE, lw=4, alpha=0.4, label="PX4, with GNSS")
    for name, colour, track_m in (
        ("quadobs, without", figures.ESTIMATED, outage.ours_m),
        ("the last velocity kept", figures.GREY, outage.kept_m),
    ):
        above.plot(*track_m.T, colour, lw=1.2, label=f"{name}: {outage.drift_m(track_m):.0f} m off")
        drift.plot(after_s, np.linalg.norm(track_m - outage.true_m, axis=1), colour, lw=1.2)
    x_m, y_m = (outage.true_m.min(axis=0) + outage.true_m.max(axis=0)) / 2
    reach_m = 0.6 * np.ptp(outage.true_m, axis=0).max() * np.array([-1, 1])
    above.set(xlabel="x (m)", ylabel="y (m)", xlim=x_m + reach_m, ylim=y_m + 0.8 * reach_m)
    above.set_aspect("equal")
    above.legend(fontsize=9)
    drift.set(xlabel="time without GNSS (s)", ylabel="drift (m)")
    figure.suptitle(f"A real flight in wind, with GNSS withheld for {OUTAGE_S:g} s", fontsize=11)
    figure.supxlabel(CREDIT, fontsize=8, color=figures.GREY)
    return figure


def experiment() -> Any:
    flight = simulate()
    assert flight.reference
    figure, axes = figures.new_figure(2, 2, size_in=(9.0, 4.6))
    for name, colour, config in (
        ("paper", figures.ESTIMATED, PAPER),
        ("extended", "black", EXTENDED),
    ):
        track = restarted(flight, config)
        t_s = flight.measurements.t_s[track.sample]
        shown = t_s <= SHOWN_S
        states = figures.compared_states(flight.reference, track)
        for one, (_, label, true, estimated) in zip(axes, states, strict=True):
            if config is PAPER:
                one.plot(t_s[shown], true[shown], figures.TRUE, lw=4, alpha=0.4, label="truth")
            one.plot(t_s[shown], estimated[shown], colour, lw=1, label=name)
            one.set_ylabel(label)
    figures.legend_above(axes[0])
    title = f"The paper's simulated experiment: the estimate is thrown off at {RESTART_S:g} s"
    figure.suptitle(title, fontsize=11)
    return figure


def _save(figure: Any, path: Path) -> None:
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png")
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"drew {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out"), help="default: %(default)s")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    _save(experiment(), folder / "paper_experiment.png")
    if FOLDER.is_dir():
        _save(real_outage(), folder / "real_outage.png")
    else:
        print(f"skipped the real flight, as there is no {FOLDER}")


if __name__ == "__main__":
    main()
