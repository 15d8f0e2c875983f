"""A job is run by hand, something is changed, and its outputs are judged."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from mroscar.base.errors import InputError
from mroscar.pipeline.artifacts import read_provenance
from mroscar.pipeline.currency import Planned
from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import Layout
from mroscar.steps import manifest

RESULTS = Path("results/study")
EARLIER, TABLE, PAGE, RECEIPT = (RESULTS / name for name in ("in.txt", "out.parquet", "page.html", "receipt.parquet"))
REQUEST = {"step": "report", "wildcards": {}, "settings": {"title": "é\x18"}, "code": "1", "raw": ["raw.csv"]}


def ran(request):
    outputs = {"table": [TABLE], "page": [PAGE], "receipt": [RECEIPT]}
    with Job(request, {"inputs": {"earlier": [EARLIER]}, "outputs": outputs}, RESULTS) as job:
        job.write("table", pd.DataFrame({"mroscar": [1]}), Layout("A table.", {"mroscar": "A column."}))
        job.write_text("page", "A page")
    return Planned(request, [EARLIER], [TABLE, PAGE, RECEIPT], RESULTS)


@pytest.fixture
def planned(folder):
    RESULTS.mkdir(parents=True)
    EARLIER.write_text("earlier")
    Path("raw.csv").write_text("raw")
    planned = ran(REQUEST)
    assert planned.why_outdated() is None
    return planned


@pytest.mark.parametrize("length", [0, 100, 20_000, 3_000_000])
def test_the_footer_is_read_as_pyarrow_reads_it(planned, length):
    ran(REQUEST | {"settings": {"format_version": "\x18\x07mroscar\x18" + "x" * length}})
    assert read_provenance(TABLE) == json.loads(pq.read_schema(TABLE).metadata[b"mroscar"])


@pytest.mark.parametrize("path", [Path("raw.csv"), EARLIER, PAGE])
def test_a_changed_or_deleted_file_is_named(planned, path):
    path.write_text("other text")
    assert planned.why_outdated() == f"{path.name} has changed"
    path.unlink()
    assert path.name in planned.why_outdated()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"code": "2"}, "code"),
        ({"settings": {}}, "settings"),
        ({"wildcards": {"fold": "2"}}, "settings"),
        ({"raw": []}, "raw.csv"),
        ({"raw": ["raw.csv", "more.csv"]}, "more.csv"),
    ],
)
def test_a_changed_request_is_named(planned, change, reason):
    assert reason in replace(planned, request=REQUEST | change).why_outdated()


def test_one_output_from_another_run_spoils_the_job(planned):
    old = TABLE.read_bytes()
    EARLIER.write_text("made again")
    assert ran(REQUEST).why_outdated() is None
    TABLE.write_bytes(old)
    assert planned.why_outdated() == "in.txt has changed"


def test_an_edited_artifact_is_an_error(planned):
    TABLE.write_bytes(TABLE.read_bytes()[:-9])
    with pytest.raises(InputError, match="edited or damaged"):
        planned.why_outdated()


def test_an_examples_files_may_be_edited_and_follow_its_settings(planned):
    example = ran(REQUEST | {"step": "example"})
    PAGE.write_text("a user's edit")
    assert example.why_outdated() is None
    assert replace(example, request=example.request | {"settings": {"seed": 1}}).why_outdated()


def test_the_manifest_is_its_own_provenance(planned):
    request, path = REQUEST | {"step": "manifest", "raw": []}, RESULTS / "manifest.json"
    with Job(request, {"inputs": {"everything": [TABLE, PAGE]}, "outputs": {"manifest": [path]}}, RESULTS) as job:
        manifest.run(job)
    listed = Planned(request, [TABLE, PAGE], [path], RESULTS)
    assert listed.why_outdated() is None
    assert replace(listed, inputs=[TABLE]).why_outdated()
    assert replace(listed, request=request | {"code": "2"}).why_outdated()
    assert replace(listed, request=request | {"settings": {"title": "new"}}).why_outdated()
    PAGE.write_text("other text")
    assert listed.why_outdated() == "page.html has changed"
    path.write_text("[]")
    assert "damaged" in listed.why_outdated()
