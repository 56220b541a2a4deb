"""Fills the demo site with simulated patients, through the same intake as real recordings."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import Any, get_args

from pydantic_core import to_json
from sqlalchemy import Engine

from kinescore.ml.motion import CycleTask, Hand, Task, TremorTask, is_tremor
from kinescore.ml.simulation.devices import as_hand_joints, as_imu
from kinescore.ml.simulation.hand import WIDE_AMPLITUDE, Script, simulate
from kinescore.ml.simulation.tremor import Shake, shaking_imu
from kinescore.service.access import queries
from kinescore.service.access.schemas import Caller, KeyRequest, Role
from kinescore.service.patients.queries import list_patients
from kinescore.service.recordings.intake import take
from kinescore.service.recordings.schemas import Medication
from kinescore.service.recordings.submission import from_body

SITE = "simulated-demo"
_KEY_NAME = "demo"
_VISIT_INTERVAL = timedelta(days=120)
_HEALTHY_RATE_HZ: dict[CycleTask, float] = {
    "finger_tapping": 4.0,
    "hand_open_close": 2.2,
    "pronation_supination": 2.2,
}
_WORST_TREMOR_CM: dict[TremorTask, float] = {
    "rest_tremor": 6.0,
    "postural_tremor": 2.4,
    "kinetic_tremor": 1.1,
}
# Each visit's medication state and impairment, from 0 to 1. The left hand has 60% of it.
_PATIENTS: dict[str, list[tuple[Medication, float]]] = {
    "simulated-healthy": [("unknown", 0.0), ("unknown", 0.0)],
    "simulated-worsening": [("off", 0.25), ("off", 0.55), ("off", 0.85)],
    "simulated-responder": [("off", 0.7), ("on", 0.2)],
}


def prepare_demo(engine: Engine) -> dict[Role, str]:
    """Return a new key for each role. Only hashes are kept, so the last start's are revoked."""
    with engine.begin() as connection:
        operator = queries.site_operator(connection, SITE)
        for old in queries.keys_of_all_sites(connection):
            if old.name == _KEY_NAME and old.revoked_at is None:
                queries.revoke_key(connection, operator, old.id)
        keys = {
            role: queries.create_key(connection, operator, KeyRequest(role=role, name=_KEY_NAME))
            for role in get_args(Role)
        }
        filled = bool(list_patients(connection, operator, None, 1))
    if not filled:
        uploader = Caller(operator.site_id, "uploader", keys["uploader"].id)
        for body in _recordings():
            take(engine, uploader, from_body(body), None)
    return {role: key.key for role, key in keys.items()}


def impaired_script(task: CycleTask, hand: Hand, impairment: float, seed: int = 0) -> Script:
    return Script(
        task=task,
        hand=hand,
        cycles=12,
        frequency_hz=_HEALTHY_RATE_HZ[task] * (1 - 0.7 * impairment),
        amplitude=WIDE_AMPLITUDE[task] * (1 - 0.5 * impairment),
        decrement=0.6 * impairment,
        decrement_from=round(9 * (1 - impairment)),
        pauses_s=dict.fromkeys([6, 3, 8][: int(3.6 * impairment)], 0.8),
        variation=0.04 + 0.1 * impairment,
        tremor_mm=8 * impairment,
        seed=seed,
    )


def _data(task: Task, hand: Hand, impairment: float, seed: int) -> dict[str, Any]:
    """Repeated movements are recorded by a Leap, and tremor by an IMU."""
    if not is_tremor(task):
        return as_hand_joints(simulate(impaired_script(task, hand, impairment, seed)))
    shake = Shake(
        amplitude_cm=_WORST_TREMOR_CM[task] * impairment**2,
        during_s=(1.0, 4.0 + 6 * impairment),
        reach_cm=30.0 if task == "kinetic_tremor" else 0.0,
        sampling_rate_hz=50.0,
        seed=seed,
    )
    return as_imu(shaking_imu(shake, gyroscope=False))


def _recordings() -> Iterator[bytes]:
    today = datetime.now(UTC).replace(microsecond=0)
    for patient_id, visits in _PATIENTS.items():
        plan = product(enumerate(visits), get_args(Task), get_args(Hand))
        for step, ((visit, (medication, impairment)), task, hand) in enumerate(plan):
            data = _data(task, hand, impairment * (0.6 if hand == "left" else 1), step)
            day = today - (len(visits) - visit) * _VISIT_INTERVAL
            yield to_json(
                {
                    "patient_id": patient_id,
                    "exam_id": f"visit-{visit + 1}",
                    "recorded_at": day + timedelta(minutes=step),
                    "task": task,
                    "hand": hand,
                    "medication": medication,
                    "data": data,
                }
            )
