"""The patterns and features again, one number at a time, sharing no code with the product."""

import math
from itertools import pairwise
from statistics import fmean, median, pstdev, pvariance

RATE_HZ = 50
DIGITS = {"Thumb": 1, "Index": 5, "Middle": 9, "Ring": 13, "Little": 17}


def _minus(a, b):
    return [p - q for p, q in zip(a, b, strict=True)]


def _dot(a, b):
    return sum(p * q for p, q in zip(a, b, strict=True))


def _cross(a, b):
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _angle(a, b):
    return math.degrees(math.atan2(math.hypot(*_cross(a, b)), _dot(a, b)))


def _bend(frame, before, at, after):
    return 180 - _angle(_minus(frame[before], frame[at]), _minus(frame[after], frame[at]))


def _frame_patterns(frame, task):
    ends = {"Palm": frame[21]} | {name: frame[base + 3] for name, base in DIGITS.items()}
    names = list(ends)
    found = {}
    for i, first in enumerate(names):
        for second in names[i + 1 :]:
            found[f"{first}2{second}"] = math.dist(ends[first], ends[second])
    found["Thumb_MP"] = _bend(frame, 1, 2, 3)
    found["Thumb_IP"] = _bend(frame, 2, 3, 4)
    for name in ("Index", "Middle", "Ring", "Little"):
        k = DIGITS[name]
        found[f"{name}_MP"] = _bend(frame, 0, k, k + 1)
        found[f"{name}_PIP"] = _bend(frame, k, k + 1, k + 2)
        found[f"{name}_DIP"] = _bend(frame, k + 1, k + 2, k + 3)
    if task == "finger_tapping":
        found["FTdis"] = math.dist(frame[4], frame[8])
        found["FTang"] = _angle(_minus(frame[4], frame[0]), _minus(frame[8], frame[0]))
    elif task == "hand_open_close":
        found["OCdis"] = sum(found[f"Palm2{name}"] for name in DIGITS)
        found["OCang"] = fmean(
            _angle(_minus(frame[k + 1], frame[k]), _minus(frame[k + 3], frame[k + 2]))
            for k in (5, 9, 13, 17)
        )
    else:
        found["PSdis"] = abs(frame[4][0] - frame[8][0])
    return found


def _roll(frames, hand):
    """Adds up the turn from each frame to the next."""
    axis = [fmean(f[k][i] - f[0][i] for f in frames for k in (5, 9, 13, 17)) for i in range(3)]
    axis = [value / math.hypot(*axis) for value in axis]
    flat = []
    for frame in frames:
        across = _minus(frame[20], frame[4])
        flat.append(_minus(across, [_dot(across, axis) * value for value in axis]))
    roll = [0.0]
    for a, b in pairwise(flat):
        roll.append(roll[-1] + math.degrees(math.atan2(_dot(_cross(a, b), axis), _dot(a, b))))
    centre = fmean(roll)
    return [(value - centre) * (1 if hand == "right" else -1) for value in roll]


def patterns(frames, task, hand):
    rows = [_frame_patterns(frame, task) for frame in frames]
    found = {name: [row[name] for row in rows] for name in rows[0]}
    if task == "pronation_supination":
        found["PSang"] = _roll(frames, hand)
    return found


def resample(time_s, values):
    even, left = [], 0
    while (now := time_s[0] + len(even) / RATE_HZ) <= time_s[-1] + 1e-9:
        while left < len(time_s) - 2 and time_s[left + 1] < now:
            left += 1
        share = (now - time_s[left]) / (time_s[left + 1] - time_s[left])
        even.append(values[left] + share * (values[left + 1] - values[left]))
    return even


def cosine_basis(n):
    return [
        [math.sqrt((2 if k else 1) / n) * math.cos(math.pi * k * (i + 0.5) / n) for i in range(n)]
        for k in range(n)
    ]


def low_pass(x, basis):
    kept = [wave for k, wave in enumerate(basis) if k * RATE_HZ / (2 * len(x)) <= 10]
    weights = [_dot(wave, x) for wave in kept]
    return [sum(w * wave[i] for w, wave in zip(weights, kept, strict=True)) for i in range(len(x))]


def noise_variance(x, basis):
    n = len(x)
    power = [_dot(wave, x) ** 2 for wave in basis]
    best = (math.inf, None)
    for step in range(45):
        s = 10 ** (-3 + step / 4)
        removed = [1 - 1 / (1 + s * (2 - 2 * math.cos(k * math.pi / n)) ** 2) for k in range(n)]
        variance = fmean(p * r**2 for p, r in zip(power, removed, strict=True))
        best = min(best, (variance / fmean(removed) ** 2, variance))
    return best[1]


def _quantile(values, q):
    ordered = sorted(values)
    below, share = divmod(q * (len(ordered) - 1), 1)
    return ordered[int(below)] * (1 - share) + ordered[int(below) + 1] * share


def _changes(values):
    return [abs(b - a) for a, b in pairwise(values)]


def _disturbance(values):
    return fmean(abs(values[i] - fmean(values[i - 1 : i + 2])) for i in range(1, len(values) - 1))


def _cycle_features(x, pp, np_):
    n = len(pp)
    high, low = [x[i] for i in pp], [x[i] for i in np_]
    periods = [(b - a) / RATE_HZ for a, b in pairwise(pp)]
    closing = [abs(high[i] - low[i]) for i in range(n)]
    opening = [abs(high[i + 1] - low[i]) for i in range(n - 1)]
    depth = [(high[i] + high[i + 1]) / 2 - low[i] for i in range(n - 1)]
    speeds = {
        "Clos": [closing[i] / ((np_[i] - pp[i]) / RATE_HZ) for i in range(n)],
        "Open": [opening[i] / ((pp[i + 1] - np_[i]) / RATE_HZ) for i in range(n - 1)],
    }
    total = (np_[-1] - pp[0]) / RATE_HZ
    early, late = fmean(closing[: n // 2]), fmean(closing[n // 2 :])
    found = {
        "Amplitude": fmean(closing),
        "Freq": fmean(1 / p for p in periods),
        "SD_Freq": pstdev([1 / p for p in periods]),
        "Total_Time": total,
        "Max_Max": max(high),
        "Max_Min": min(high),
        "Min_Max": max(low),
        "Min_Min": min(low),
        "Avg_Max": fmean(high),
        "SD_Max": pstdev(high),
        "Avg_Min": fmean(low),
        "SD_Min": pstdev(low),
        "N_Extrema": sum(x[i - 1] < x[i] > x[i + 1] for i in range(1, len(x) - 1)) - n,
        "Tapping_Rate": n / total,
        "Amp_Delta": (late - early) / early,
        "CV_Amp": pstdev(closing) / fmean(closing),
        "Med_Period": median(periods),
        "Max_Period": max(periods),
        "Period_Large_Num": sum(p > median(periods) for p in periods),
        "Med_Amp": median(depth),
        "Min_Amp": min(depth),
        "Amp_Small_Num": sum(d < median(depth) for d in depth),
        "Shdb": fmean(abs(20 * math.log10(b / a)) for a, b in pairwise(closing)),
        "Shimmer_Rel": fmean(_changes(closing)) / fmean(closing),
        "Shimmer_Apq3": _disturbance(closing),
        "Jitter_Abs": fmean(_changes(periods)),
        "Jitter_Rel": fmean(_changes(periods)) / fmean(periods),
        "Jitter_ppq3": _disturbance(periods) / fmean(periods),
    }
    for way, heights in (("Open", opening), ("Clos", closing)):
        found[f"SD_{way}_Amp"] = pstdev(heights)
        for how, summary in (("Avg", fmean), ("Max", max), ("Min", min)):
            found[f"{how}_{way}_Amp"] = summary(heights)
            found[f"{how}_{way}_Speed"] = summary(speeds[way])
    return found


def features(x, noise, pp, np_):
    """`x` is the filtered signal, `pp` its peaks and `np_` the valley after each."""
    m = len(x)
    t = [i / RATE_HZ for i in range(m)]
    mean, mean_t, variance = fmean(x), fmean(t), pvariance(x)
    slope = sum((t[i] - mean_t) * (x[i] - mean) for i in range(m)) / (m * pvariance(t))
    speed = [change * RATE_HZ for change in _changes(x)]
    found = _cycle_features(x, pp, np_) | {
        "Vel": fmean(speed),
        "Slope": slope,
        "Variance": pvariance([x[i] - slope * t[i] for i in range(m)]),
        "Noise_Var": noise,
        "Conv_Ene": _dot(x, x),
        "SNR": _dot(x, x) / noise,
        "Amp_Var": variance,
        "Amp_Avg_Abs_Change": fmean(_changes(x)),
        "Var_Vel": pvariance(speed),
        "Vel_Abs_Ene": _dot(speed, speed),
    }
    for lag in range(1, 10):
        products = [(x[i] - mean) * (x[i + lag] - mean) for i in range(m - lag)]
        found[f"Amp_Autocorr_Lag{lag}"] = fmean(products) / variance
    for tenths in (1, 2, 3, 4, 6, 7, 8, 9):
        found[f"Vel_Quant_0.{tenths}"] = _quantile(speed, tenths / 10)
    return found
