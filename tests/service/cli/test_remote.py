"""The commands that talk to a running service."""

import re

from tests.support.api import CSV, history, ok
from tests.support.exports import EXPORTS, PERSON
from tests.support.files import workbook
from tests.support.jobs import TAPPING_GRADE, command, rate, rate_tapping, start
from tests.support.processes import run


def test_upload_goes_on_past_a_bad_file_and_is_safe_to_run_again(site, tmp_path):
    manifest = tmp_path / "manifest.csv"
    manifest.write_text(
        "file,patient_id,recorded_at,score,diagnosis,ward\n"
        "bad.csv,00173,2026-03-01T09:30Z,,,3\n"
        "good.csv,2024/[b]1,2026-03-02T09:30Z,1,pd,3\n"
    )
    (tmp_path / "good.csv").write_bytes(CSV)
    (tmp_path / "bad.csv").write_text("a,b")

    def upload(*flags):
        options = "--task", "finger_tapping", "--hand", "right", *flags
        return command(site, "upload", manifest, *options, role="clinician")

    first = upload()
    assert first.returncode == 1
    assert "Line 2 (bad.csv): The file's format is not recognised" in first.stderr
    assert "not used: ward" in first.stderr
    (recording,) = history(site.clinician, "2024/[b]1")
    assert recording["rating"]["score"] == 1

    (tmp_path / "bad.csv").write_bytes(CSV)
    rate(site, recording, 3)
    second = upload("--sensor", "leap")  # a hint that changes nothing makes no duplicate
    assert "1 new, 1 already there" in second.stdout
    assert "0 ratings, 0 diagnoses" in second.stdout
    assert "The service has 3, and the manifest 1" in second.stderr
    assert upload("--replace-labels").returncode == 0
    assert [r["rating"]["score"] for r in history(site.clinician, "2024/[b]1")] == [1]
    patients = ok(site.clinician.get("/v1/patients"))["items"]
    assert [(p["patient_id"], p["diagnosis"]) for p in patients] == [
        ("00173", None),
        ("2024/[b]1", "pd"),
    ]


def test_upload_takes_a_workbook_that_lists_pairs_of_files_and_their_hints(site, tmp_path):
    for name in ("sensor logger", "no header"):
        for file, text in EXPORTS[name].contents().items():
            (tmp_path / file).write_text(text)
    hints = EXPORTS["no header"].hints
    rows = [
        ["File", "Patient", "Date", *hints],
        ["Accelerometer.csv | Gyroscope.csv", "a", "2026-03-02T09:30Z"],
        [PERSON, "b", "2026-03-02T09:30Z", *hints.values()],
    ]
    (tmp_path / "visits.xlsx").write_bytes(workbook({"Visits": rows}))
    flags = "--task", "rest_tremor", "--hand", "left"

    assert "2 new" in command(site, "upload", tmp_path / "visits.xlsx", *flags).stdout
    (pair,), (bare,) = (history(site.clinician, patient) for patient in "ab")
    assert (pair["hints"], bare["hints"]) == (None, hints)
    assert pair["assessment"]["score"] == bare["assessment"]["score"] == 2


def test_train_follow_list_and_promote(training_site):
    site = training_site
    flags = [part for name, value in TAPPING_GRADE.items() for part in (f"--{name}", value)]
    early = command(site, "train", *flags)
    assert (early.returncode, "Too few patients" in early.stderr) == (1, True)

    rate_tapping(site)
    job_id = command(site, "train", *flags, "--no-wait").stdout.strip()
    followed = command(site, "jobs", "follow", job_id)
    assert "100%" in followed.stderr
    assert "It beats the baseline." in followed.stdout
    model_id = re.search(r"kinescore models promote (\S+)", followed.stdout)[1]

    assert "active for leap" in command(site, "models", "promote", model_id).stdout
    assert re.search(f"{model_id} +active for leap", command(site, "models", "list").stdout)
    assert "Scored 8 recordings again" in command(site, "rescore").stdout
    assert re.search(f"succeeded +100% +{model_id}", command(site, "jobs", "list").stdout)


def test_a_queued_job_is_cancelled_and_a_missing_key_is_named(site):
    url = start(site, "rescoring")
    assert command(site, "jobs", "cancel", url.rsplit("/", 1)[1]).returncode == 0
    assert ok(site.admin.get(url))["status"] == "cancelled"
    assert "KINESCORE_KEY" in run("models", "list", url=site.url).stderr
