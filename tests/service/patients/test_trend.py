from datetime import UTC, datetime, timedelta

import pytest

from kinescore.service.patients.timeline import Point
from kinescore.service.patients.trend import Tally, steps

_BLANK = Point(*[None] * len(Point._fields))._replace(
    task="finger_tapping", hand="left", medication="off", sensor="leap", needs_review=False
)


def point(days, score, **changes):
    at = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days)
    return _BLANK._replace(recorded_at=at, score=score, **changes)


def changes(*points, since="first"):
    return [step.change for step in steps(points, since=since)]


def test_the_latest_grade_is_compared_with_the_first_or_the_previous():
    history = point(0, 0), point(100, 1), point(195, 4), point(200, 3), point(201, None)
    assert (changes(*history), changes(*history, since="previous")) == ([3], [2])


def test_a_retake_and_a_rating_stand():
    assert changes(point(0, 3), point(0.01, 1), point(90, 4, rating=2)) == [1]


@pytest.mark.parametrize(
    "other", [{"medication": "on"}, {"sensor": "camera"}, {"model_id": "new"}, {"hand": "right"}]
)
def test_unlike_grades_are_not_compared(other):
    assert changes(point(0, 0), point(90, 3, **other)) == []


def test_off_is_preferred_and_an_old_state_does_not_stand_in_for_the_latest():
    on = {"medication": "on"}
    both = point(0, 1), point(0.1, 0, **on), point(90, 3), point(90.1, 0, **on)
    assert (changes(*both), changes(*both, point(400, 1, **on))) == ([2], [1])


@pytest.mark.parametrize(
    ("differences", "direction"),
    [
        ([1], "level"),
        ([2], "higher"),
        ([-1, -1], "lower"),
        ([1, 1, *[0] * 10], "level"),
        ([1, 1, 1, *[0] * 9], "higher"),
        ([2, 2, -2, 0], "mixed"),
        ([2, -1], "mixed"),
    ],
)
def test_a_single_grade_is_no_clear_change(differences, direction):
    assert Tally.of(differences).direction == direction
