"""The 738 gyroscope features, a signal and a tap at a time, by the libraries that define them."""

import math
from itertools import pairwise
from statistics import fmean, linear_regression, pstdev

import librosa
import numpy as np
from scipy.fft import dct
from tsfresh.feature_extraction import feature_calculators as tsfresh

RATE_HZ = 200


def _derivative(values):
    inner = [(after - before) / 2 for before, after in zip(values, values[2:], strict=False)]
    return [RATE_HZ * step for step in (values[1] - values[0], *inner, values[-1] - values[-2])]


def signals(thumb, index):
    """Each finger is a list of three axes."""
    found = {}
    for kind, change in (("vel", list), ("acc", _derivative)):
        vectors = {}
        for finger, axes in (("thumb", thumb), ("index", index)):
            changed = [change(values) for values in axes]
            found |= {f"{finger}_{kind}_{a}": v for a, v in zip("xyz", changed, strict=True)}
            vectors[finger] = list(zip(*changed, strict=True))
            found[f"{finger}_{kind}_norm"] = [math.hypot(*v) for v in vectors[finger]]
        found[f"relative_{kind}_norm"] = list(map(math.dist, *vectors.values()))
    return found


def _smooth_length(count, step):
    """The nearest length, upwards or downwards, whose only prime factors are 2, 3 and 5."""
    while 30**20 % count:
        count += step
    return count


def _noise_variance(x):
    power = dct(x, norm="ortho") ** 2
    roughness = (2 - 2 * np.cos(np.arange(len(x)) * np.pi / len(x))) ** 2
    best = (math.inf, None)
    for step in range(45):
        removed = 1 - 1 / (1 + 10 ** (-3 + step / 4) * roughness)
        variance = np.mean(power * removed**2)
        best = min(best, (variance / removed.mean() ** 2, variance))
    return best[1]


def _summary(x):
    return {
        "rms": tsfresh.root_mean_square(x),
        "min": tsfresh.minimum(x),
        "max": tsfresh.maximum(x),
        "mean": tsfresh.mean(x),
        "sd": tsfresh.standard_deviation(x),
        "median": tsfresh.median(x),
    }


def _tap_features(values, edges, periods_s):
    taps = [(start, values[start:stop]) for start, stop in pairwise(edges)]
    peaks_s = [(start + tap.index(max(tap))) / RATE_HZ for start, tap in taps]
    ranges = [max(tap) - min(tap) for _, tap in taps]
    middles_s = [(start + len(tap) / 2) / RATE_HZ for start, tap in taps]
    peaks = _summary(np.array([max(tap) for _, tap in taps]))
    return {f"peak_{name}": value for name, value in peaks.items()} | {
        "rhythm_s": pstdev(b - a for a, b in pairwise(peaks_s)),
        "amplitude": fmean(ranges),
        "frequency_hz": fmean(1 / period for period in periods_s),
        "frequency_sd_hz": pstdev(1 / period for period in periods_s),
        "slope": linear_regression(middles_s, ranges).slope,
    }


def _signal_features(x):
    padded = _smooth_length(len(x), step=1)
    spectrum, hz = np.abs(np.fft.rfft(x - x.mean(), padded)), np.fft.rfftfreq(padded, 1 / RATE_HZ)
    noise = _noise_variance(x[: _smooth_length(len(x), step=-1)])
    centroid = librosa.feature.spectral_centroid(S=spectrum[:, None], freq=hz)
    found = _summary(x) | {
        "dominant_frequency_hz": hz[spectrum.argmax()],
        "spectral_centroid_hz": centroid.item(),
        "noise_variance": noise,
        "energy": tsfresh.abs_energy(x),
        "snr": tsfresh.abs_energy(x) / noise,
        "variance": tsfresh.variance(x),
        "mean_abs_change": tsfresh.mean_abs_change(x),
    }
    found |= {f"autocorr_lag{lag}": tsfresh.autocorrelation(x, lag) for lag in range(1, 10)}
    for level in (0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9):
        found[f"quantile_{level}"] = tsfresh.quantile(x, level)
    return found


def features(thumb, index, edges, periods_s):
    return {
        f"{signal}_{name}": value
        for signal, values in signals(thumb, index).items()
        for name, value in (
            _signal_features(np.array(values)) | _tap_features(values, edges, periods_s)
        ).items()
    }
