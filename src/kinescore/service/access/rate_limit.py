"""Counts each key's requests, in this process's memory."""

import math
import time

from fastapi import HTTPException
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from kinescore.service.access.schemas import Caller


class RateLimit:
    def __init__(self, per_minute: int) -> None:
        self._rate = RateLimitItemPerMinute(per_minute)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())

    def count(self, caller: Caller) -> None:
        key = str(caller.key_id)
        if not self._limiter.hit(self._rate, key):
            reset_s = self._limiter.get_window_stats(self._rate, key).reset_time
            wait_s = max(1, math.ceil(reset_s - time.time()))
            raise HTTPException(
                429,
                f"This key is over its limit of {self._rate.amount:,} requests a minute. Wait "
                f"{wait_s} s, or have KINESCORE_MAX_REQUESTS_PER_MINUTE raised.",
                {"Retry-After": str(wait_s)},
            )
