"""Runs each *_launch_test.py here under launch_testing, in a process with a time limit."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest

from quadobs_ros.config import load_config, preset_names
from quadobs_ros.nodes.processes import Child

HERE = Path(__file__).parent

# Not `launch`: the project's own launch/ folder imports under that name.
pytest.importorskip("launch_ros", reason="launch_ros is not installed; it is not on PyPI")


@pytest.mark.parametrize("name", sorted(path.name for path in HERE.glob("*_launch_test.py")))
def test_under_launch_testing(name, network, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{HERE}:{HERE.parent}", prepend=":")
    command = [sys.executable, "-m", "launch_testing.launch_test", str(HERE / name)]
    with Child(command, limit_s=300) as child:
        assert child.wait() == 0, child.output()
        assert child.output().count("\nOK\n") >= 2, (
            "the live or the after-shutdown tests are missing"
        )


def ros2_launch(name, *arguments):
    if not shutil.which("ros2"):
        pytest.skip("the ros2 command is not installed")
    return ["ros2", "launch", str(HERE.parents[1] / "launch" / name), *arguments]


def is_running(pid):
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())  # a zombie has none
    except OSError:
        return False


def test_the_simulation_ends_with_its_flight(rig):
    child = rig.spawn(ros2_launch("sim.launch.py", "duration_s:=1", "name:=renamed"))
    assert child.wait() == 0
    assert child.output().count("process has finished cleanly") == 2, child.output()


def test_a_misspelt_argument_is_named_and_an_impossible_one_ends_the_launch(rig):
    child = rig.spawn(ros2_launch("observer.launch.py", "drag_coeficient:=1", "k1:=-1"))
    child.wait()
    assert "did you mean drag_coefficient?" in child.output()
    assert "k1 cannot be '-1'" in child.output() and "Traceback" not in child.output()


@pytest.mark.parametrize("preset", preset_names())
def test_a_preset_is_launched_or_its_missing_package_is_named(rig, preset):
    child = rig.spawn(ros2_launch("observer.launch.py", f"preset:={preset}", "namespace:=uav"))
    expected = f"listening to /uav/{load_config(preset=preset).imu_topic} "
    rig.wait(lambda: expected in child.output() or "build the ROS package" in child.output())
    assert child.stop() == 0 and "Traceback" not in child.output()


@pytest.mark.parametrize("send", [os.killpg, os.kill], ids=["group", "launch_alone"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["int", "term"])
@pytest.mark.parametrize(
    ("name", "ready"), [("observer.launch.py", "listening to"), ("sim.launch.py", "phase: ")]
)
def test_a_signal_leaves_no_node_and_no_traceback(rig, name, ready, number, send):
    """A terminal and systemd signal the group; `kill` and `docker stop` signal one process."""
    child = rig.spawn(ros2_launch(name))
    rig.logged(ready)
    pids = re.findall(r"process started with pid \[(\d+)\]", child.output())
    assert pids and all(map(is_running, pids))
    send(child.pid, number)
    child.wait(60)
    assert rig.until(lambda: not any(map(is_running, pids)), 15), child.output()
    assert "Traceback" not in child.output() and "has died" not in child.output()


def test_rosbag2_is_given_the_clock_and_keeps_recorded_outputs_off_the_live_topics():
    from launch.utilities import perform_substitutions

    from launch import LaunchContext
    from quadobs_ros.nodes.launching import played_by_rosbag2

    typed = {"namespace": "uav1", "name": "quadobs", "rviz": "false", "file": "bag", "speed": "2"}
    player = played_by_rosbag2(typed)[-1]
    command = " ".join(perform_substitutions(LaunchContext(), word) for word in player.cmd)
    assert command.startswith("ros2 bag play bag --clock 100 --delay 3 --rate 2 --remap ")
    assert " /uav1/quadobs/velocity:=/recorded/uav1/quadobs/velocity " in command
    assert "data_raw" not in command


def test_rosbag2_is_played_with_the_landed_topic_that_replay_would_find(tmp_path):
    from quadobs_ros.cli import main
    from quadobs_ros.nodes.launching import landed_in_bag

    log = tmp_path / "a.csv"
    log.write_text("t,ax,ay,az,gx,gy,gz,landed\n0,0,0,9.8,0,0,0,1\n")
    assert main(["replay", str(log), "--out", str(tmp_path / "bag")]) == 0
    typed = {"file": str(tmp_path / "bag")}
    assert landed_in_bag(typed) == {"landed_topic": "/landed", "landed_type": "std_msgs/msg/Bool"}
    assert not landed_in_bag(typed | {"landed_topic": "none"})
