"""The 136 inertial features, a window at a time, by the libraries that define them."""

import librosa
import numpy as np
import pywt
from scipy import signal, stats
from tsfresh.feature_extraction.feature_calculators import approximate_entropy

RATE_HZ = 100


def channels(acceleration, rotation):
    found = {}
    for sensor, samples in (("acc", acceleration), ("gyro", rotation)):
        x, y, z = samples.T
        for axis, values in (("x", x), ("y", y), ("z", z), ("mag", np.sqrt(x**2 + y**2 + z**2))):
            band_pass = signal.butter(4, [1, 30], "bandpass", fs=RATE_HZ, output="sos")
            found[f"{sensor}_{axis}"] = signal.detrend(signal.sosfiltfilt(band_pass, values))
    return found


def _halving_frequency(frequencies, spectrum):
    total, area = np.trapezoid(spectrum), 0.0
    for at in range(1, len(spectrum)):
        area += (spectrum[at - 1] + spectrum[at]) / 2
        if area >= total / 2:
            return frequencies[at]
    raise AssertionError("the area never reaches its half")


def window_features(values):
    detail = pywt.dwt(values, "db3")[1]
    spectrum = np.abs(np.fft.rfft(values)) * 2 / len(values)
    hz = np.fft.rfftfreq(len(values), 1 / RATE_HZ).round(9)
    _, lpc1, lpc2, lpc3 = librosa.lpc(values, order=3)
    return {
        "range": values.max() - values.min(),
        "sd": values.std(),
        "rms": np.sqrt(np.mean(values**2)),
        "skewness": stats.skew(values),
        "kurtosis": stats.kurtosis(values),
        "moment3": stats.moment(values, 3),
        "lpc1": lpc1,
        "lpc2": lpc2,
        "lpc3": lpc3,
        "wavelet_variance": detail.var(),
        "wavelet_entropy": approximate_entropy(detail, m=2, r=0.2),
        "spectrum_peak": spectrum.max(),
        "peak_frequency_hz": hz[spectrum.argmax()],
        "spectrum_skewness": stats.skew(spectrum),
        "spectrum_kurtosis": stats.kurtosis(spectrum),
        "mean_frequency_hz": _halving_frequency(hz[hz >= 1], spectrum[hz >= 1]),
        "power_ratio": spectrum[(hz >= 1) & (hz <= 6)].mean()
        / spectrum[(hz >= 6) & (hz <= 12)].mean(),
    }


def windows(filtered, window_s):
    size = window_s * RATE_HZ
    return [
        {
            f"{channel}_{name}": value
            for channel, values in filtered.items()
            for name, value in window_features(values[at : at + size].copy()).items()
        }
        for at in range(0, len(filtered["acc_x"]) - size + 1, size)
    ]
