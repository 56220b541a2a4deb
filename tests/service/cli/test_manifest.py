from datetime import datetime

import pytest
from openpyxl import Workbook

from kinescore.service.cli.dates import DateReader
from kinescore.service.cli.manifest import read_manifest
from kinescore.service.settings import SetupError
from tests.support.files import saved

CLEAN = (
    "patient_id,file,recorded_at,task,hand,span_s,score,diagnosis\n"
    "00173,a.csv,2026-03-25T09:30:00+01:00,finger_tapping,left,1.5-4,2,essential_tremor\n"
    "#7 Ünal,a.csv,2026-03-02T09:30:00+01:00,finger_tapping,right,,,\n"
)


@pytest.fixture
def read(tmp_path):
    (tmp_path / "a.csv").touch()

    def read(text, saved_as="utf-8", timezone=None, order=None, encoding=None, **defaults):
        (tmp_path / "manifest.csv").write_bytes(text.encode(saved_as) if saved_as else text)
        dates = DateReader(timezone, order)
        entries = read_manifest(tmp_path / "manifest.csv", defaults, dates, encoding).entries
        return [(entry.form(), entry.score, entry.diagnosis) for entry in entries]

    return read


def test_ids_stay_text_and_blanks_are_not_labels(read):
    first, second = read(CLEAN)
    assert (first[0]["patient_id"], first[0]["span_s"]) == ("00173", "1.5,4.0")
    assert first[1:] == (2, "essential_tremor")
    assert (second[0]["patient_id"], *second[1:]) == ("#7 Ünal", None, None)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CLEAN, {"saved_as": "utf-8-sig"}),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), {"saved_as": "utf-16"}),
        (CLEAN, {"saved_as": "cp1252", "encoding": "cp1252"}),
        (CLEAN.replace(",", ";").replace("1.5", "1,5").replace(";2;", ";2,0;"), {}),
        ("Archive\n\n" + CLEAN.replace("patient_id,", " Patient ID ,") + ",,,\n# the end\n", {}),
        (CLEAN.replace("finger_tapping", "Finger tapping").replace("left", " LEFT"), {}),
        (CLEAN.replace("00173", '="00173"').replace(",,,", ",,N/A"), {}),
        (CLEAN.replace("7 Ü", "7\xa0Ü").replace(",2,", ",2.00E+00,"), {}),
        (CLEAN.replace("task,", "").replace("finger_tapping,", ""), {"task": "finger_tapping"}),
        (CLEAN.replace("+01:00", ""), {"timezone": "Europe/Berlin"}),
        (
            CLEAN.replace("2026-03-25T", "3/25/2026 ").replace("2026-03-02T", "3/2/2026 "),
            {},
        ),
    ],
)
def test_it_reads_the_same_however_it_was_saved(read, text, options):
    assert read(text, **options) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("file,", "name,", "no column named file"),
        ("hand,", "side,", "give --hand"),
        ("span_s", "Score", "Two of the manifest's columns"),
        ("00173,a.csv", "00173,b.csv", "Line 2: There is no file"),
        (",2,", ",2.5,", "Line 2: score"),
        ("right", "both", "Line 3: hand"),
        ("1.5-4", "4", "start and end"),
        ("02T09:30:00+01:00", "02 09:30", "Line 3: .* Give --timezone"),
        ("2026-03-02T", "02/03/2026 ", "--date-order"),
        ("2026-03-02T09:30:00+01:00", "March 2026", "not a whole date"),
        ("2026-03-02T09:30:00+01:00", "2 March 2026 09:30 IST", "not a date"),
        ("2026-03-02T09:30:00+01:00", "46083", "not a .*date"),
        (
            "#7 Ünal,a.csv,2026-03-02T09:30:00+01:00,finger_tapping,right,,,",
            "00173,a.csv,2026-03-02T09:30Z,finger_tapping,right,,,pd",
            "differs on line 2",
        ),
    ],
)
def test_a_fault_or_an_ambiguity_is_named(read, old, new, cause):
    with pytest.raises(SetupError, match=cause):
        read(CLEAN.replace(old, new))


def test_a_workbook_keeps_an_id_s_zeros_and_its_dates(read):
    book = Workbook()
    book.active.append(["Notes on the archive"])
    sheet = book.create_sheet()
    for row in CLEAN.splitlines():
        sheet.append([cell or None for cell in row.split(",")])
    sheet["A2"], sheet["A2"].number_format, sheet["G2"] = 173, "00000", 2
    sheet["C2"], sheet["C3"] = (datetime.fromisoformat(f"2026-03-{d} 09:30") for d in ("25", "02"))

    assert read(saved(book), saved_as=None, timezone="+01:00") == read(CLEAN)


def test_a_code_page_is_never_guessed_for_an_id(read):
    with pytest.raises(SetupError, match="--encoding"):
        read(CLEAN, saved_as="cp1252")
