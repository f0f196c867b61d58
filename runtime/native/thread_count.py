"""How many coupled threads a machine has cores for at the moment.

Threads that wait for each other at every step crawl as soon as one of them loses its core. So there are no more
than other processes have lately left cores for. A shortage that comes later, or that the system does not report,
shows in the processor time that the threads get. They then go on with fewer, for a while that doubles each time.
"""

import sys
import time
from dataclasses import dataclass

from burstgen.base.machine import free_cores

_WINDOW = 0.05 if sys.platform == "win32" else 0.008
"""Seconds over which processor time is judged. Windows counts it in steps of 16 ms."""
_ENOUGH = 0.75
"""The share of their cores that threads must get."""
_SHARED_CORE = 0.4
"""Of a core that counts as free, others may use this much."""
_SHORTEST_WAIT, _LONGEST_WAIT = 0.5, 16.0


@dataclass
class _Shortage:
    """The last one that any run of this process met."""

    threads: int = 1
    until: float = -_LONGEST_WAIT
    wait: float = _SHORTEST_WAIT


_shortage = _Shortage()


class ThreadCount:
    def __init__(self, most: int, *, adapts: bool) -> None:
        self._most, self._adapts, self._clocks = most, adapts, (0.0, 0.0)
        self.size = self._fitting() if adapts and most > 1 else most

    def _fitting(self) -> int:
        most = min(self._most, _shortage.threads) if time.monotonic() < _shortage.until else self._most
        return max(1, int(min(most, free_cores() + _SHARED_CORE)))

    def should_change(self) -> bool:
        """To be asked now and then while the threads run."""
        now, used = time.monotonic(), time.process_time()
        if not self._adapts or self._most == 1:
            return False
        if not self._clocks[0]:
            self._clocks = now, used
        if now - self._clocks[0] < _WINDOW:
            return False
        cores, self._clocks = (used - self._clocks[1]) / (now - self._clocks[0]), (now, used)
        if self.size > 1 and cores < _ENOUGH * self.size:
            again = now < _shortage.until + _shortage.wait
            _shortage.wait = min(2 * _shortage.wait, _LONGEST_WAIT) if again else _SHORTEST_WAIT
            _shortage.threads, _shortage.until = max(1, int(cores)), now + _shortage.wait
            self._adapts = False
            return True
        # While even these few do not get whole cores, more would not either.
        return self.size < self._most and cores >= 0.9 * self.size and self._fitting() > self.size
