"""Builds under colcon and under pip. package.xml holds the name, version and maintainer."""

import os
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

MANIFEST = {element.tag: element for element in ElementTree.parse("package.xml").getroot()}
NAME = MANIFEST["name"].text
ROS_SOURCED = "ROS_DISTRO" in os.environ

# Third-party builds of Kilted. They would shadow a sourced ROS, so there the extra is empty.
ROS_WHEELS = [
    f"{wheel}; sys_platform == 'linux' and platform_machine == 'x86_64'"
    for wheel in (
        "ros-rclpy[fastrtps]==9.1.2",
        "ros-diagnostic-msgs==5.5.1",
        "ros-geometry-msgs==5.5.1",
        "ros-nav-msgs==5.5.1",
        "ros-rosgraph-msgs==2.3.0",
        "ros-sensor-msgs==5.5.1",
        "ros-std-msgs==5.5.1",
        "ros-std-srvs==5.5.1",
        "ros-wheels-bootstrapper==0.1.2",
    )
    if not ROS_SOURCED
]
# Humble, Jazzy and Kilted have numpy 1, beside which pyarrow 26 installs but does not import.
ARROW = "pyarrow<26" if ROS_SOURCED else "pyarrow"
LOGS = [ARROW, "pymavlink", "pyserial", "pyulog", "rosbags>=0.11.9", "tqdm"]
FAST = ["numba", "scipy"]
TOOLS = [*LOGS, *FAST, "matplotlib"]


def shared(folder: str, pattern: str) -> tuple[str, list[str]]:
    return f"share/{NAME}/{folder}", sorted(str(path) for path in Path(folder).glob(pattern))


setup(
    name=NAME,
    version=MANIFEST["version"].text,
    description=MANIFEST["description"].text,
    maintainer=MANIFEST["maintainer"].text,
    maintainer_email=MANIFEST["maintainer"].get("email"),
    license=MANIFEST["license"].text,
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        shared("launch", "*.launch.py"),
        shared("config", "*.*"),
        shared("config/presets", "*.yaml"),
    ],
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "PyYAML>=5.4"],
    extras_require={
        "ros": ROS_WHEELS,
        "logs": LOGS,
        "fast": FAST,
        "tools": TOOLS,
        "all": ROS_WHEELS + TOOLS,
        # colcon runs pytest only if it is named here.
        "test": ["pytest", "pytest-xdist", "hypothesis", "sympy"],
        "lint": ["mypy>=2.5,<2.6", "ruff>=0.17,<0.18", "types-PyYAML"],
        "bench": ["ahrs", "cma", "imufusion>=1.3.3", "vqf"],
    },
    entry_points={
        "console_scripts": [
            f"observer_node = {NAME}.nodes.main:observer_node",
            f"mavlink_node = {NAME}.nodes.main:mavlink_node",
            f"sim_node = {NAME}.nodes.main:sim_node",
            f"quadobs = {NAME}.cli:main",
        ]
    },
    zip_safe=False,
)
