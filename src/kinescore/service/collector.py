"""Keeps the garbage collector from searching loaded libraries, which costs a quarter of a start."""

import atexit
import gc
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def load(name: str) -> ModuleType:
    """Imports a large module, whose objects live as long as the process."""
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def skip_last_collection() -> None:
    atexit.register(gc.freeze)
