"""When a message arrived, where the middleware does not say: Cyclone DDS, and Humble."""

import math

SAME_CLOCK_NS = 50_000_000  # a sender that is nearer than this shares our clock
DRIFT = 1e-3  # at most, of another machine's clock against ours


class Arrivals:
    """The time of sending, moved to our clock by the least delay that has been seen."""

    def __init__(self) -> None:
        self._least_ns, self._latest_ns = math.inf, 0

    def of(self, sent_ns: int, now_ns: int) -> int:
        self._least_ns += DRIFT * max(now_ns - self._latest_ns, 0)
        self._least_ns, self._latest_ns = min(self._least_ns, now_ns - sent_ns), now_ns
        return sent_ns + (0 if abs(self._least_ns) < SAME_CLOCK_NS else round(self._least_ns))
