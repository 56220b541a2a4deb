"""Unser's nine features, from one histogram a window."""

import math
from collections import Counter
from itertools import pairwise


def _histogram(values):
    return {value: count / len(values) for value, count in Counter(values).items()}


def window_features(levels):
    sums = _histogram([a + b for a, b in pairwise(levels)])
    differences = _histogram([b - a for a, b in pairwise(levels)])
    mean = sum(i * p for i, p in sums.items()) / 2

    def moment(power):
        return sum((i - 2 * mean) ** power * p for i, p in sums.items())

    contrast = sum(j**2 * p for j, p in differences.items())
    return {
        "mean": mean,
        "variance": (moment(2) + contrast) / 2,
        "energy": sum(p**2 for p in sums.values()) * sum(p**2 for p in differences.values()),
        "correlation": (moment(2) - contrast) / 2,
        "entropy": -sum(p * math.log(p) for p in [*sums.values(), *differences.values()]),
        "contrast": contrast,
        "homogeneity": sum(p / (1 + abs(j)) for j, p in differences.items()),
        "cluster_shade": moment(3),
        "cluster_prominence": moment(4),
    }


def windows(palm_x_mm, size):
    levels = [round(x_mm / 0.1) for x_mm in palm_x_mm]
    return [window_features(levels[at : at + size]) for at in range(len(levels) - size + 1)]
