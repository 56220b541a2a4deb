"""Features that are computed window by window."""

from dataclasses import dataclass

import numpy as np

from kinescore.ml.motion import Floats


@dataclass(frozen=True)
class Windows:
    """`values` is (windows, features), NaN where undefined. A window with a gap is left out."""

    names: tuple[str, ...]
    start_s: Floats
    values: Floats

    @classmethod
    def none(cls, names: tuple[str, ...]) -> "Windows":
        return cls(names, np.empty(0), np.empty((0, len(names))))

    def mean(self) -> Floats:
        """Over the windows in which each feature is defined; NaN if there are none."""
        known = np.isfinite(self.values)
        counts = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
        mean: Floats = np.where(known, self.values, 0).sum(axis=0) / counts
        return mean
