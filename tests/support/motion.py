"""Shorthand for making, damaging and grading simulated hands."""

from dataclasses import replace

import numpy as np

from kinescore.ml.scoring.assess import assess
from kinescore.ml.simulation.hand import Script, simulate
from kinescore.ml.starters import starter_for

TASKS = ("finger_tapping", "hand_open_close", "pronation_supination")


def outcome_of(motion, task="finger_tapping", hand="right", span_s=None):
    return assess(motion, task, hand, span_s, starter_for(motion.sensor, task))


def grade(motion, *args, **kwargs):
    return outcome_of(motion, *args, **kwargs).assessment


def hand_doing(**script):
    return simulate(Script(**script))


def perform(**script):
    script = Script(**script)
    return grade(simulate(script), script.task, script.hand)


def codes(assessment):
    return {warning.code for warning in assessment.warnings}


def measured(assessment):
    return {name: value for name, value in assessment.measures.items() if value is not None}


def amplitude(assessment):
    return assessment.measures.get("amplitude_deg") or assessment.measures["amplitude_mm"]


def during(motion, start_s, end_s):
    return (motion.time_s >= start_s) & (motion.time_s < end_s)


def lose(motion, *spans_s):
    points = motion.points.copy()
    for span_s in spans_s:
        points[during(motion, *span_s)] = np.nan
    return replace(motion, points=points)


def one_after_another(*motions):
    starts_s = np.cumsum([0] + [motion.duration_s + motion.time_s[1] for motion in motions[:-1]])
    return replace(
        motions[0],
        time_s=np.concatenate([m.time_s + s for m, s in zip(motions, starts_s, strict=True)]),
        points=np.concatenate([motion.points for motion in motions]),
    )
