"""Jobs, without a browser. A stand-in for the test runs until it is let go."""

import threading
import time
from dataclasses import replace

import pytest

from hth_app import demo, demos
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import Settings
from hth_app.analysis.sources import Source
from hth_app.definitions import scan
from hth_app.definitions.definition import Work
from hth_app.definitions.fit import FIT
from hth_app.definitions.surrogate_test import TEST
from hth_app.web.jobs import job as jobs
from hth_app.web.jobs.job import Job
from hth_app.web.jobs.registry import JOBS, MOST_EACH, MOST_IN_ALL, Jobs
from hth_app.web.jobs.threads import FOREGROUND
from hth_app.web.ui import asking
from hth_core import InputError
from hth_core.support.tasks import Threads, checkpoint
from tests.app.definitions.test_agreement import report_of, words_of

SETTINGS = Settings(candidates=(demos.TRIPLET,), beta=50.0, stop=40.0, top_units=5, surrogates=19)
ANALYSIS = Analysis.of(Source("demo", "triplet"), demo(), SETTINGS)
LONG = 300  # seconds, which only a failing test waits for


def job_of(run, seed=0):
    definition = replace(TEST, run=run, caveats=lambda *_: ())
    return Job(definition, ANALYSIS.changed(seed=seed), 100.0)


def spin(_):
    while True:
        checkpoint()
        time.sleep(0.002)


def endless(analysis, work):
    return list(work.executor.map(spin, range(50), work.progress))


@pytest.fixture
def registry():
    yield (made := Jobs())
    made.cancel_all()
    JOBS.cancel_all()


def test_a_job_finds_what_a_direct_run_finds(registry):
    job = registry.start("a", Job(TEST, ANALYSIS, 1.0), Work())
    assert job.ended.wait(LONG) and job.state == "done"
    assert job.finding.result.candidates.equals(Work().find(TEST, ANALYSIS).result.candidates)


def test_jobs_are_bounded_and_private_and_a_cancelled_one_makes_room(registry):
    own = [registry.start("a", job_of(endless, seed), Work()) for seed in range(MOST_EACH)]
    assert registry.start("a", job_of(endless, 0), Work()) is own[0]
    with pytest.raises(InputError, match="You already have"):
        registry.start("a", job_of(endless, 9), Work())
    others = [registry.start(f"b{n}", job_of(endless), Work()) for n in range(MOST_IN_ALL - MOST_EACH)]
    with pytest.raises(InputError, match="as many"):
        registry.start("c", job_of(endless), Work())
    assert (registry.of("a"), registry.of("b0"), registry.of("c")) == (own, others[:1], [])
    own[0].cancel()
    assert own[0].ended.wait(LONG) and others[0].state == "running"
    assert registry.start("c", job_of(endless), Work()).state == "running"


def test_an_abandoned_job_ends(registry):
    job = registry.start("a", job_of(endless), Work())
    assert not job.ended.wait(0.05)
    job.watched -= jobs.ABANDONED_SECONDS + 1
    assert job.ended.wait(LONG) and job.state == "cancelled"


def test_endless_jobs_leave_the_cores_pool_to_the_sliders(registry):
    registry.start("a", job_of(endless), Work())
    registry.start("b", job_of(lambda analysis, work: list(Threads().map(spin, range(50)))), Work())
    time.sleep(0.05)
    slider = threading.Thread(target=lambda: list(Threads().map(abs, range(20))), daemon=True)
    slider.start()
    slider.join(LONG)
    assert not slider.is_alive()


@pytest.mark.skipif(Threads().workers < 2, reason="It takes two cores.")
def test_a_job_that_knows_of_no_executor_still_uses_two_cores(registry):
    together = threading.Barrier(2, timeout=LONG)
    job = job_of(lambda analysis, work: sorted(Threads().map(lambda _: together.wait(), range(2))))
    assert registry.start("a", job, Work()).ended.wait(LONG) and job.finding.result == [0, 1]


def test_a_job_gives_way_to_a_page_unless_that_page_waits_for_it(monkeypatch, registry):
    monkeypatch.setattr("hth_app.web.jobs.threads._YIELDED_SECONDS", 1.0)  # the whole of each period
    with FOREGROUND.drawing():
        job = registry.start("a", job_of(lambda analysis, work: work.progress(0.5) or "found"), Work())
        assert not job.ended.wait(0.1)
        with FOREGROUND.waiting():
            assert job.ended.wait(LONG) and job.finding.result == "found"


def test_a_failure_is_kept_as_words(registry):
    job = registry.start("a", Job(TEST, ANALYSIS.changed(trial_length=500.0), 1.0), Work())
    assert job.ended.wait(LONG) and job.state == "failed" and "does not repeat" in job.problem


@pytest.fixture
def held(monkeypatch, registry):
    """Scans are expected to take `held.seconds`, and wait until `held` is set."""
    release, real = threading.Event(), scan.SCAN

    def run(analysis, work):
        while not release.wait(0.01):
            work.progress(0.3)
        return real.run(analysis, work)

    slow = replace(real, run=run, seconds=lambda *_: release.seconds)
    monkeypatch.setattr(scan, "SCAN", slow)
    monkeypatch.setattr(asking, "PATIENCE_SECONDS", 0)
    return release


def own_jobs(app):
    return JOBS.of(app.session_state["hth"].tab)


def test_a_long_scan_asks_outlives_a_slider_and_enters_the_report(open_link, held):
    held.seconds = 300
    app = open_link(stop="31", top_units="4").switch_page("pages/candidates.py").run()
    assert "may take about 5 min" in words_of(app) and own_jobs(app) == []
    app.button("run scan").click().run()
    (job,) = own_jobs(app)
    assert "Out of date" not in words_of(app)
    app.number_input("delta-exact").set_value(30.0).run()
    assert "Out of date" in words_of(app) and job.state == "running"
    app.switch_page("pages/recording.py").run()
    held.set()
    assert job.ended.wait(LONG)
    assert "Scan: done" in words_of(app.run()) and "scan" not in [d.command for d in report_of(app)[1]]
    app.button(f"restore-{job.name}").click().run()
    assert "Out of date" not in words_of(app) and "scan" in [d.command for d in report_of(app)[1]]


def test_a_short_scan_starts_itself_follows_the_slider_and_stays_cancelled(open_link, held):
    held.seconds = 5
    app = open_link(stop="32", top_units="4").switch_page("pages/candidates.py").run()
    app.number_input("delta-exact").set_value(30.0).run()
    assert [job.state for job in own_jobs(app)] == ["cancelled", "running"]
    app.number_input("delta-exact").set_value(20.0).run()
    (job,) = (job for job in own_jobs(app) if job.state == "running")
    assert job.analysis.settings.delta == 0.02
    app.button(f"cancel-{job.name}").click().run()
    assert "It was cancelled" in words_of(app.run())
    assert all(job.state == "cancelled" for job in own_jobs(app))


def test_a_new_delta_is_not_costed_as_a_whole_fit():
    work = Work(earlier={"fit": Work().find(FIT, ANALYSIS)})
    assert FIT.seconds(ANALYSIS.changed(delta=0.03), work) < FIT.seconds(ANALYSIS.changed(beta=20.0), work)
