"""Parses the two kinds of upload into one."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from fastapi import HTTPException
from pydantic import ValidationError
from starlette.datastructures import FormData, UploadFile

from kinescore.ml.motion import Motion
from kinescore.ml.readers.files import read_files
from kinescore.ml.readers.hints import NO_HINTS, Hints
from kinescore.ml.readers.limits import DEFAULT_LIMITS, Limits
from kinescore.ml.readers.payload import read_payload
from kinescore.ml.readers.source import RawFile
from kinescore.ml.readers.text import decode
from kinescore.service.recordings.schemas import RecordingFields, RecordingForm, RecordingRequest
from kinescore.service.web.problems import invalid

MAX_FILES, MAX_FIELDS = 16, 32


@dataclass(frozen=True)
class Submission:
    """`sha256` tells a repeat of a request from another request."""

    fields: RecordingFields
    source: Literal["body", "files"]
    files: list[RawFile]
    sha256: bytes
    read_motion: Callable[[], Motion]
    hints: Hints


def from_body(body: bytes, limits: Limits = DEFAULT_LIMITS) -> Submission:
    if not body or body.isspace():
        raise HTTPException(422, "The body is empty. Send the recording as JSON; see /docs.")
    limits.check_json(body)
    # Validating the bytes is several times faster than json.loads and then validating.
    plain_utf8 = body.startswith(b"{") and b"\x00" not in body[:4]
    try:
        request = RecordingRequest.model_validate_json(body if plain_utf8 else decode(body))
    except ValidationError as error:
        raise invalid(error) from None
    digest = hashlib.sha256(body).digest()
    read_motion = partial(read_payload, request.data, request.hand, limits)
    return Submission(request, "body", [RawFile(None, body)], digest, read_motion, NO_HINTS)


def from_form(form: FormData, limits: Limits) -> Submission:
    uploads = [part for part in form.getlist("file") if isinstance(part, UploadFile)]
    if not uploads:
        raise HTTPException(
            422, "No file was sent. Post multipart/form-data with a file part named `file`."
        )
    # A form has no null: a field left blank is a field not given.
    given = [(name, value) for name, value in form.multi_items() if name != "file" and value != ""]
    if len(dict(given)) < len(set(given)):
        raise HTTPException(422, "A form field is given twice with different values. Give it once.")
    try:
        fields = RecordingForm.model_validate({**dict(given), "file": uploads})
    except ValidationError as error:
        raise invalid(error) from None

    files = [RawFile(_printable(part.filename), part.file.read()) for part in uploads]
    # Not the body's own hash: a retry has a new multipart boundary.
    digest = hashlib.sha256(
        fields.model_dump_json(exclude={"file"}, exclude_defaults=True).encode()
    )
    for file in files:
        digest.update(hashlib.sha256(file.content).digest())
    read_motion = partial(read_files, files, fields.hand, fields, limits)
    return Submission(fields, "files", files, digest.digest(), read_motion, fields)


def _printable(name: str | None) -> str | None:
    return name and "".join(filter(str.isprintable, name))[:255]
