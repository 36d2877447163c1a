"""Counts failed attempts by address, in bounded memory."""

import ipaddress
import logging
import time
from collections import OrderedDict, deque
from collections.abc import Callable

log = logging.getLogger(__name__)

MAX_FAILURES = 20
WINDOW_SECONDS = 60
MAX_ADDRESSES = 4096


def network_of(host: str) -> str:
    """The network that a host's attempts count against. One subscriber has a whole /64 of IPv6 addresses."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host
    if isinstance(address, ipaddress.IPv6Address):
        return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
    return host


class Throttle:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: OrderedDict[str, deque[float]] = OrderedDict()

    def holds(self, host: str) -> bool:
        failures = self._failures.get(network_of(host), deque())
        return len(failures) == MAX_FAILURES and failures[0] > self._clock() - WINDOW_SECONDS

    def note_failure(self, host: str) -> None:
        network, held = network_of(host), self.holds(host)
        self._failures.setdefault(network, deque(maxlen=MAX_FAILURES)).append(self._clock())
        self._failures.move_to_end(network)
        if len(self._failures) > MAX_ADDRESSES:
            self._failures.popitem(last=False)
        if not held and self.holds(host):
            log.warning(
                "Too many failed attempts from %s. Enrolled crews there are still served.",
                network,
                extra={"event": "throttled", "address": network},
            )
