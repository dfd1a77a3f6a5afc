"""Which of a bag's topics plays which part."""

import re
from collections.abc import Collection, Mapping, Sequence

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.aid_messages import KNOWN_TOPICS, SUFFIX
from quadobs_ros.inputs.bags.poses import POSE_ADAPTERS, PX4_VELOCITY_TYPE
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.config import (
    AID_TYPES,
    AUTO,
    IMU_TYPES,
    LANDED_TYPES,
    OFF,
    ROTOR_TYPES,
    InputConfig,
    is_on,
)
from quadobs_ros.inputs.messages import WINGED_TOPIC, WINGED_TYPE
from quadobs_ros.inputs.text import listed, shown

TRUTH, LANDED = "truth", "landed"  # as our simulator and our bags name them
PX4_TRUTH = "vehicle_attitude_groundtruth"
PREFERRED_REFERENCES = (TRUTH, "reference", "ground_truth", PX4_TRUTH, "mavros/local_position/odom")

# These could carry anything, so they are taken only when the config names the topic or the type.
_ANONYMOUS = re.compile(r"std_msgs/.*|.*/LogDataGeneric")
_NO_MEASUREMENT = re.compile(r"setpoint|goal|target|command|cmd|desired|initial|/fmu/in/")
_OUR_OUTPUTS = ("velocity", "ground_velocity", "wind", "odometry")


class TopicChoice:
    def __init__(
        self, counts: Mapping[Topic, int], config: InputConfig, warnings: list[str]
    ) -> None:
        self._counts, self._config, self._warnings = counts, config, warnings
        self._topics = sorted(counts)

    def imu(self) -> Topic:
        if topic := self._input("imu", IMU_TYPES):
            return topic
        raise InputError(
            f"it has no IMU topic, only {self._listing(self._topics)}: "
            "record a sensor_msgs/Imu or PX4's sensor_combined, or --set imu_topic=NAME"
        )

    def rotors(self, imu: Topic) -> Topic | None:
        topic = self._input("rotor", ROTOR_TYPES, imu)
        is_guess = topic and not is_named(topic, self._config.rotor_topic)
        if topic and is_guess and topic.type.endswith("/JointState"):
            self._warnings.append(
                f"the joints of {shown(topic.name)} are taken for rotors: "
                "if they are not, --set rotor_topic=none"
            )
        return topic

    def landed(self, imu: Topic) -> Topic | None:
        ours = [] if self._config.landed_topic else _named(self._topics, LANDED)
        ours = [topic for topic in ours if topic.type in LANDED_TYPES]
        return ours[0] if len(ours) == 1 else self._input("landed", LANDED_TYPES, imu)

    def winged(self, imu: Topic) -> Topic | None:
        flags = [topic for topic in self._beside(imu, WINGED_TOPIC) if topic.type == WINGED_TYPE]
        return next(iter(_nearest(_named(flags, WINGED_TOPIC), imu)), None)

    def reference(self, imu: Topic) -> Topic | None:
        name = self._config.reference_topic
        poses = [topic for topic in self._beside(imu, name) if topic.type in POSE_ADAPTERS]
        if name == OFF:
            return None
        if name:
            found = _nearest(_named(poses, name), imu)
            if len(found) != 1:
                raise InputError(
                    f"reference_topic {shown(name)} is not one of its topics with a pose, which "
                    f"are {self._listing(poses)}: name one in full, or none"
                )
            return found[0]
        poses = [t for t in poses if _is_reference_unasked(t) and not self._is_ours(t)]
        groups = [_named(poses, name) for name in PREFERRED_REFERENCES]
        groups += [[topic for topic in poses if topic.type == kind] for kind in POSE_ADAPTERS]
        found = _nearest(next(filter(None, groups), []), imu)
        if len(found) > 1:
            self._warnings.append(
                f"there is no reference, as it could be {self._listing(found)}: "
                "--set reference_topic=NAME"
            )
        return found[0] if len(found) == 1 else None

    def aid(self, imu: Topic) -> Topic | None:
        """With `auto`, None leaves the choice to the reference."""
        name = self._config.aid_topic
        if not is_on(name):
            return None
        usable = [
            t for t in self._beside(imu, name) if t.type in AID_TYPES and not self._is_ours(t)
        ]
        groups = [_named(usable, each) for each in (KNOWN_TOPICS if name == AUTO else [name])]
        if name == AUTO:
            groups.append([t for t in usable if _is_reference_unasked(t) and not _is_truth_like(t)])
        found = _nearest(next(filter(None, groups), []), imu)
        if len(found) > 1:
            raise InputError(
                f"it has several aids, {self._listing(found)}: --set aid_topic=NAME, or none"
            )
        if not found and name != AUTO:
            raise InputError(
                f"aid_topic {shown(name)} is not one of its outside velocities, which are "
                f"{self._listing(usable) or 'none'}: name one in full, or none"
            )
        return found[0] if found else None

    def companion(self, name: str, types: Collection[str], of: Topic) -> Topic | None:
        found = _named([t for t in self._topics if t.type in types], name) if is_on(name) else []
        return next(iter(_nearest(found, of)), None)

    def px4_velocity(self, attitude: Topic) -> Topic | None:
        found = [t for t in self._topics if t.type == PX4_VELOCITY_TYPE]
        found = [t for t in found if (TRUTH in t.name) == (TRUTH in attitude.name)]
        return next(iter(_nearest(found, attitude)), None)

    def _input(self, role: str, types: Collection[str], imu: Topic | None = None) -> Topic | None:
        """The topic that the config names; if it names none, the only one of a fitting type.

        Without `imu` it is the IMU that is being chosen, and no other topic may stand in for it.
        """
        parameter, default = f"{role}_topic", InputConfig()
        name, kind = getattr(self._config, parameter), getattr(self._config, f"{role}_type")
        if name == OFF:
            return None
        usable = [t for t in self._beside(imu, name) if t.type in types and t != imu]
        typed = [topic for topic in usable if topic.type == kind]
        telling = [topic for topic in usable if not _ANONYMOUS.fullmatch(topic.type)]
        is_type_set = kind != getattr(default, f"{role}_type")
        named = _named(usable, name)
        found = _nearest(named or (typed if is_type_set and typed else telling), imu)
        if not named and name not in ("", getattr(default, parameter)):
            absent = f"{parameter} {shown(name)} is not in the bag with a type that we read"
            if imu is None:
                listing = self._listing(usable or self._topics)
                raise InputError(f"{absent}; it has {listing}: --set {parameter}=NAME")
            found = [topic for topic in found if topic.type == kind]
            instead = found[0] if len(found) == 1 else None
            self._warnings.append(f"{absent}: {shown(instead.name) if instead else 'none'} is used")
            return instead
        if len(found) > 1:
            choices = "NAME, or none" if imu else "NAME"
            raise InputError(
                f"it has several {role} topics, {self._listing(found)}: --set {parameter}={choices}"
            )
        return found[0] if found else None

    def _beside(self, imu: Topic | None, name: str) -> list[Topic]:
        """Without other vehicles' topics, unless named in full: those beside a twin of the IMU."""
        if imu is None or name.startswith("/"):
            return self._topics
        twins = [t for t in self._topics if t.type == imu.type and _below(t) == _below(imu)]
        others = {_top(twin) for twin in twins} - {_top(imu)}
        return [topic for topic in self._topics if _top(topic) not in others]

    def _is_ours(self, topic: Topic) -> bool:
        """Whatever the node was called, its outputs lie beside one another."""
        node, _, name = topic.name.rpartition("/")
        beside = (f"{node}/{each}" for each in ("roll_pitch", "eta", "ground_velocity"))
        names = {t.name for t in self._topics}
        return name in _OUR_OUTPUTS and (node.endswith("quadobs") or not names.isdisjoint(beside))

    def _listing(self, topics: Sequence[Topic]) -> str:
        return listed(
            f"{t.name} ({self._counts[t]} {t.type.replace('/msg/', '/')})" for t in topics
        )


def is_named(topic: Topic, name: str) -> bool:
    """A relative name matches in any namespace, and with a release's suffix."""
    start = "/?" if name.startswith("/") else "(.*/)?"
    return bool(re.fullmatch(rf"{start}{re.escape(name.strip('/'))}{SUFFIX}", topic.name))


def _named(topics: Sequence[Topic], name: str) -> list[Topic]:
    exact = [topic for topic in topics if topic.name.strip("/") == name.strip("/")]
    return exact or [topic for topic in topics if name and is_named(topic, name)]


def _nearest(topics: Sequence[Topic], other: Topic | None) -> list[Topic]:
    """Those in the other topic's top namespace, if there are any."""
    return [topic for topic in topics if other and _top(topic) == _top(other)] or list(topics)


def _top(topic: Topic) -> str:
    return topic.name.strip("/").partition("/")[0]


def _below(topic: Topic) -> str:
    return topic.name.strip("/").partition("/")[2]


def _is_truth_like(topic: Topic) -> bool:
    return TRUTH in topic.name or is_named(topic, "reference")


def _is_reference_unasked(topic: Topic) -> bool:
    """An Imu's orientation may be anyone's, our own too; MAVROS's is the autopilot's."""
    if topic.type == "sensor_msgs/msg/Imu":
        return is_named(topic, "mavros/imu/data")
    return not _NO_MEASUREMENT.search(topic.name.lower())
