import re
import sys
from pathlib import Path

from tests.support.api import FIELDS, created, post
from tests.support.processes import run

SCHEMATHESIS = str(Path(sys.executable).with_name("schemathesis"))
CHECKS = "not_a_server_error,content_type_conformance,response_schema_conformance"


def test_schemathesis_finds_no_server_error(server, site, tmp_path):
    # Real ids, so that a route gets past its 404; but not for deleting, which would end them.
    recording = created(post(site.admin))
    known = {
        "recording_id": recording["id"],
        "patient_id": FIELDS["patient_id"],
        "exam_id": FIELDS["exam_id"],
        "model_id": recording["assessment"]["model_id"],
    }
    lines = [f'"path.{name}" = "{value}"' for name, value in known.items()]
    settings = ["[[operations]]", 'exclude-method = "DELETE"', "[operations.parameters]", *lines]
    # It learns ids from replies, and would revoke its own key.
    settings += ["[parameters]", f'"path.key_id" = "{site.keys["uploader"].id}"']
    (tmp_path / "schemathesis.toml").write_text("\n".join(settings))

    result = run(
        *("run", f"{server.url}/openapi.json", "--checks", CHECKS, "--seed", 1, "--no-color"),
        *("--header", f"Authorization: Bearer {site.keys['admin'].key}"),
        *("--phases", "examples,fuzzing", "--max-examples", 8, "--generation-database", "none"),
        command=SCHEMATHESIS,
        cwd=tmp_path,
    )

    assert result.returncode == 0, result.stdout + result.stderr
    assert "Authentication failed" not in result.stdout
    selected, tested = (
        int(re.search(rf"{w}: (\d+)", result.stdout)[1]) for w in ("Selected", "Tested")
    )
    assert tested == selected > 30
