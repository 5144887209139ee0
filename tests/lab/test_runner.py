import threading
import time
from dataclasses import dataclass

import numpy as np
import pytest

from engine import InputError
from lab import runner
from lab.pages import PAGES
from lab.runner import FairGate, Job
from lab.session import Session


@dataclass
class Frame:
    value: object
    transient: bool = False


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def endless():
    while True:
        time.sleep(0.002)
        yield Frame(None, transient=True)


def test_progress_reports_replace_each_other():
    job = Job(lambda: [Frame(1), Frame(2, True), Frame(3, True), Frame(4)])
    assert job.join(10) and [frame.value for frame in job.frames] == [1, 4]


def test_a_paused_job_steps_one_frame_at_a_time():
    job = Job(lambda: map(Frame, range(5)), paused=True)
    for count in (1, 2, 3):
        until(lambda: len(job.frames) == count)  # noqa: B023
        assert not job.join(0.05) and len(job.frames) == count
        job.step()
    job.play()
    assert job.join(10) and len(job.frames) == 5


def test_a_heavy_job_starves_nobody():
    gate = FairGate(1, 10)
    heavy = [Job(endless, gate=gate) for _ in range(3)]
    until(lambda: min(job.seconds for job in heavy) > 0.05)
    before, light = sum(job.version for job in heavy), Job(lambda: map(Frame, range(50)), gate=gate)
    assert light.join(10) and len(light.frames) == 50
    assert sum(job.version for job in heavy) - before < 150  # round robin would give them three turns for each
    for job in heavy:
        job.stop()
    assert all(job.join(10) for job in heavy)


def test_a_full_queue_refuses_new_work():
    gate, release = FairGate(1, 1), threading.Event()
    jobs = []
    for _ in range(3):
        jobs.append(Job(lambda: (Frame(release.wait(10)) for _ in range(1)), gate=gate))
        time.sleep(0.1)
    release.set()
    assert all(job.join(10) for job in jobs) and ["full" in job.error for job in jobs] == [False, False, True]


def test_the_caps_on_time_and_memory(monkeypatch):
    monkeypatch.setattr(runner, "RUN_SECONDS", 0.05)
    monkeypatch.setattr(runner, "RUN_BYTES", 1_000_000)
    slow, large = Job(endless), Job(lambda: [Frame(np.zeros(200_000))])
    long = Job(lambda: (Frame(np.full(20_000, float(index))) for index in range(30)))
    assert all(job.join(10) for job in (slow, large, long))
    assert "limit of 0.05 s" in slow.error and "limit of 1 MB" in large.error
    assert not long.error and len(long.frames) <= 6 and long.frames[-1].value[0] == 29


@pytest.mark.parametrize(
    ("error", "shown"),
    [(InputError("Row 2 is wrong."), "Row 2 is wrong."), (KeyError("secret"), "failed unexpectedly")],
)
def test_errors_become_messages(error, shown):
    def failing():
        raise error

    job = Job(failing)
    assert job.join(10) and shown in job.error and "secret" not in job.error


def finished(session):
    assert session.job.join(120)
    return session.frames[-1].estimate


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"set.arrival": -1}, "negative rate"),
        ({"samples": "many"}, "must be a number"),
        ({"model": "[state"}, "not valid TOML"),
    ],
)
def test_a_bad_value_leaves_the_last_good_result(change, message):
    session = Session(PAGES["rare"])
    session.open(PAGES["rare"], {"example": "mm1", "method": "swap", "seed": 4})
    good = finished(session)
    session.change(change)
    assert finished(session) is good and message in session.complaint
    session.change(
        {
            key: next(c.default for c in PAGES["rare"].resolve({"example": "mm1"}).controls if c.key == key)
            for key in change
        }
    )
    assert finished(session).log_estimate == good.log_estimate and not session.complaint


def test_views_of_one_run_do_not_restart_it_and_sessions_share_nothing():
    first, second = Session(PAGES["rare"]), Session(PAGES["rare"])
    for session in (first, second):
        session.open(PAGES["rare"], {"method": "swap"})
    job = first.job
    first.change({"view": "convergence"})
    assert first.job is job
    first.change({"set.level": 9})
    assert first.job is not job and job.stopped and second.setup.values["set.level"] == 25
    assert finished(first).log_estimate > finished(second).log_estimate + 10
