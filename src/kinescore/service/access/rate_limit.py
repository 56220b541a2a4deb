"""Counts each key's requests, in this process's memory."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import HTTPException
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from kinescore.service.access.schemas import Caller
from kinescore.service.web.shedding import overloaded

# Of a process's places, so that one busy or stuck client leaves room for the others.
_LARGEST_SHARE = 0.75


class RateLimit:
    def __init__(self, per_minute: int, places: int) -> None:
        self._most_in_hand = math.ceil(_LARGEST_SHARE * places)
        self._in_hand = Counter[str]()
        self._rate = RateLimitItemPerMinute(per_minute)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())

    @contextmanager
    def admit(self, caller: Caller) -> Iterator[None]:
        key = str(caller.key_id)
        self._count(key)
        if self._in_hand[key] >= self._most_in_hand:
            raise overloaded()
        self._in_hand[key] += 1
        try:
            yield
        finally:
            self._in_hand -= Counter([key])

    def _count(self, key: str) -> None:
        if not self._limiter.hit(self._rate, key):
            reset_s = self._limiter.get_window_stats(self._rate, key).reset_time
            wait_s = max(1, math.ceil(reset_s - time.time()))
            raise HTTPException(
                429,
                f"This key is over its limit of {self._rate.amount:,} requests a minute. Wait "
                f"{wait_s} s, or have KINESCORE_MAX_REQUESTS_PER_MINUTE raised.",
                {"Retry-After": str(wait_s)},
            )
