"""Tunes Python's garbage collector, and the C allocator under it."""

import atexit
import ctypes
import gc
import os
import platform
from functools import cache
from importlib import import_module
from types import ModuleType

import psutil

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8
# A little over what an API process holds in ordinary use.
_USUAL_BYTES = 270_000_000


@cache
def load(name: str) -> ModuleType:
    """Imports a large module. Searching its lasting objects would cost a quarter of a start."""
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def collect_less_often() -> None:
    """A parsed recording is thousands of tuples, which by default start a search every 700."""
    gc.freeze()
    gc.set_threshold(50_000)


def share_one_heap() -> None:
    """glibc gives each thread a heap, and each creeps up to the most that it ever held."""
    if _GLIBC and "MALLOC_ARENA_MAX" not in os.environ:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    """Large bodies leave holes in the heap, which glibc keeps unless it is asked."""
    if _GLIBC and psutil.Process().memory_info().rss > _USUAL_BYTES:
        _GLIBC.malloc_trim(0)


def skip_last_collection() -> None:
    atexit.register(gc.freeze)
