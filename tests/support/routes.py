"""Every route that needs a key: its least role, and what it writes to the audit log."""

from urllib.parse import quote

from tests.support.api import FIELDS, post, upload

RECORDING, PATIENT = "/v1/recordings/{recording_id}", "/v1/patients/{patient_id}"
ROUTES = {
    ("POST", "/v1/recordings"): ("uploader", "recording.create"),
    ("POST", "/v1/recordings/files"): ("uploader", "recording.create"),
    ("GET", RECORDING): ("uploader", "recording.read"),
    ("GET", f"{RECORDING}/raw"): ("uploader", "recording.read_raw"),
    ("GET", f"{RECORDING}/features"): ("uploader", "recording.read_features"),
    ("GET", f"{RECORDING}/features/windows"): ("uploader", "recording.read_features"),
    ("GET", f"{RECORDING}/signal"): ("uploader", "recording.read_signal"),
    ("PUT", f"{RECORDING}/rating"): ("clinician", "recording.rate"),
    ("GET", f"{RECORDING}/ratings"): ("clinician", "recording.read_ratings"),
    ("DELETE", RECORDING): ("clinician", "recording.enter_in_error"),
    ("GET", "/v1/patients"): ("clinician", "patient.list"),
    ("GET", PATIENT): ("clinician", "patient.read"),
    ("GET", f"{PATIENT}/history"): ("clinician", "patient.read_history"),
    ("GET", PATIENT + "/exams/{exam_id}"): ("clinician", "patient.read_exam"),
    ("GET", f"{PATIENT}/medication-response"): ("clinician", "patient.read_medication_response"),
    ("PUT", f"{PATIENT}/diagnosis"): ("clinician", "patient.diagnose"),
    ("DELETE", PATIENT): ("admin", "patient.erase"),
    ("GET", "/v1/models"): ("clinician", None),
    ("GET", "/v1/models/{model_id}"): ("clinician", None),
    ("GET", "/v1/models/{model_id}/onnx"): ("clinician", None),
    ("POST", "/v1/keys"): ("admin", "key.create"),
    ("GET", "/v1/keys"): ("admin", None),
    ("DELETE", "/v1/keys/{key_id}"): ("admin", "key.revoke"),
    ("GET", "/v1/audit"): ("admin", "audit.read"),
}
_BODIES = {"rating": {"score": 1}, "diagnosis": {"diagnosis": "pd"}, "keys": {"role": "admin"}}


def call(client, route, site, recording):
    """Make a valid request about `site`'s objects."""
    method, template = route
    if method == "POST" and "recordings" in template:
        return upload(client) if template.endswith("files") else post(client)
    url = template.format(
        recording_id=recording["id"],
        patient_id=quote(FIELDS["patient_id"], safe=""),
        exam_id=FIELDS["exam_id"],
        model_id=recording["assessment"]["model_id"],
        key_id=site.keys["uploader"].id,
    )
    body = _BODIES[template.rsplit("/", 1)[1]] if method in ("POST", "PUT") else None
    return client.request(method, url, json=body)
