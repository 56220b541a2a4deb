"""Workers are started, stopped and killed here, so these tests have a database of their own."""

import signal
import time

import psutil
import pytest
from sqlalchemy import text

from kinescore.ml.simulation.devices import as_imu
from tests.support.api import created, ok, post, refused
from tests.support.inertial import gyroscope
from tests.support.jobs import TAPPING_GRADE, rate, rate_tapping, start, wait_for
from tests.support.processes import Server, Worker
from tests.support.sites import sites_of

pytestmark = pytest.mark.xdist_group("workers")

SLOW = TAPPING_GRADE | {"recipe": "sffs_svm", "effort": "full"}


@pytest.fixture(scope="module")
def settings(new_database):
    return {"database_url": new_database(), "worker_timeout_s": 2}


@pytest.fixture(scope="module")
def site(settings):
    with (
        Server("serve", "--no-worker", **settings) as server,
        sites_of(server, settings["database_url"]) as create,
    ):
        site = create()
        rate_tapping(site)
        yield site


def is_fitting(job):
    return job["stage"] == "Measuring on held-out patients"


def test_a_job_whose_worker_is_killed_is_taken_up_again(site, settings):
    url = start(site, **TAPPING_GRADE)
    assert ok(site.admin.get(url))["status"] == "queued"
    with Worker(**settings) as first:
        wait_for(site, url, lambda job: job["status"] == "running")
        first.stop(signal.SIGKILL)
    with Worker(**settings):
        job = wait_for(site, url)

    assert (job["status"], job["attempts"]) == ("succeeded", 2)
    assert "has succeeded" in refused(site.admin.post(f"{url}/cancel"), 409)


def test_jobs_are_handed_back_cancelled_and_failed_and_the_worker_goes_on(site, settings):
    models = ok(site.admin.get("/v1/models"))
    slow, queued = start(site, **SLOW), start(site, **SLOW)
    assert ok(site.admin.post(f"{queued}/cancel"))["status"] == "cancelled"
    with Worker(**settings) as worker:
        assert 0 < wait_for(site, slow, is_fitting)["progress"] < 1
        assert worker.stop() == 0
    assert ok(site.admin.get(slow))["status"] == "queued"

    for number in range(8):
        short = as_imu(gyroscope(duration_s=3.5, seed=number))
        recording = post(site.uploader, patient_id=f"t{number}", task="rest_tremor", data=short)
        last = rate(site, created(recording), number % 2)
    failing = start(site, target="grade", sensor="imu", task="rest_tremor")
    site.clinician.delete(f"/v1/recordings/{last['id']}")
    with Worker(**settings) as worker:
        wait_for(site, slow, is_fitting)
        ok(site.admin.post(f"{slow}/cancel"))
        failed = wait_for(site, failing)

        with site.engine.begin() as connection:
            others = "pid <> pg_backend_pid() AND datname = current_database()"
            connection.execute(
                text(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")
            )
        assert wait_for(site, start(site, "rescoring"))["status"] == "succeeded"
        assert "p00" not in worker.output

    assert failed["status"] == "failed"
    assert "Too few patients" in failed["error"]
    ended = [ok(site.admin.get(url)) for url in (slow, queued)]
    assert [(job["status"], job["attempts"]) for job in ended] == [
        ("cancelled", 2),
        ("cancelled", 0),
    ]
    assert ok(site.admin.get("/v1/models")) == models


def test_serve_replaces_its_worker_and_leaves_none_behind(site, settings):
    hopeless = start(site, **SLOW)
    with site.engine.begin() as connection:
        connection.execute(
            text("UPDATE jobs SET status = 'running', workers_lost = 2 WHERE status = 'queued'")
        )

    with Server("serve", **settings) as server:
        assert "died 3 times" in wait_for(site, hopeless)["error"]
        (first,) = psutil.Process(server.process.pid).children()
        first.kill()
        server.wait_for("(?s)worker is ready.*worker is ready")
        (second,) = psutil.Process(server.process.pid).children()
        server.stop(signal.SIGKILL)

        deadline = time.monotonic() + 60
        while second.is_running() and second.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
