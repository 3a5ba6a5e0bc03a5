"""`inforce serve` on a real local server."""

import signal
import socket
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest
from support import PUNE, command, finish, policy, wait_for

from inforce.pipeline.arrival import last_quarter_end
from inforce.schemas.company import Schedule


@contextmanager
def serving(insurer):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    process = command("serve", "-w", insurer.root, "--port", port)
    try:
        said = [process.stderr.readline()]
        while said[-1] and "The next run" not in said[-1]:
            said.append(process.stderr.readline())
        assert said[-1], said
        with httpx.Client(base_url=f"http://127.0.0.1:{port}/api", trust_env=False, timeout=60) as api:
            yield api, "".join(said)
    finally:
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        result = finish(process)
    assert "Traceback" not in result.stderr
    assert psutil.wait_procs(family, timeout=30)[1] == []


def finished_run(api):
    runs = api.post("/flow_runs/filter", json={"flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}).json()
    return runs and runs[0]


def schedule_once(insurer, seconds):
    """A schedule that fires that soon, and a book for the quarter that will then have ended."""
    due = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=seconds)
    insurer.configure(f'[schedule]\ncron = "{due:%S %M %H %d %m} *"\nzone = "UTC"\nsettle_seconds = 0')
    day = last_quarter_end(due, Schedule(zone="UTC"))
    insurer.send([policy(mode="single", paid_to="")], day=day)
    return due, day


def test_the_default_schedule_is_the_morning_after_each_quarter_end():
    from cronsim import CronSim

    from inforce.flows.schedule import cron_of

    fires = CronSim(cron_of(Schedule()), datetime(2026, 9, 30))
    assert [f"{next(fires):%d %b %H:%M}" for _ in range(4)] == ["01 Oct 06:00", "01 Jan 06:00", "01 Apr 06:00", "01 Jul 06:00"]


def test_the_schedule_fires_and_the_server_serves_retries_and_other_runs(insurer):
    due, day = schedule_once(insurer, 30)
    with serving(insurer) as (api, _):
        assert "<html" in api.get(str(api.base_url.copy_with(path="/")), follow_redirects=True).text
        run = wait_for(lambda: finished_run(api))
        assert (run["state_name"], run["name"]) == ("Ready", f"insurer {day}"), run["state"]["message"]
        assert datetime.fromisoformat(run["expected_start_time"]) == due
        assert insurer.one("select count(*) from reserves", day) == 1

        # What the Retry button of the UI does.
        insurer.send([policy(mode="single", paid_to="", term=40)], PUNE, day)
        api.post(f"/flow_runs/{run['id']}/set_state", json={"state": {"type": "SCHEDULED", "name": "AwaitingRetry"}}).raise_for_status()
        run = wait_for(lambda: finished_run(api))
        assert (run["state_name"], run["run_count"]) == ("Provisional", 2)
        artifacts = {each["key"]: each["data"] for each in api.post("/artifacts/latest/filter", json={}).json()}
        assert "not ready for sign-off" in artifacts[f"summary-{day}"]
        assert "term_limit" in artifacts[f"failed-checks-{day}"]

        named = {"PREFECT_API_URL": str(api.base_url), "PREFECT_HOME": str(insurer.root / "home")}
        assert finish(command("run", day, "--from", "report", "-w", insurer.root, env=named)).returncode == 3
        states = api.post("/task_runs/filter", json={"sort": "EXPECTED_START_TIME_DESC", "limit": 2}).json()
        assert [(each["name"], each["state_name"]) for each in states] == [("report", "Completed"), ("persistency", "UpToDate")]


def test_a_run_missed_while_it_was_down_happens_on_restart(insurer):
    due, day = schedule_once(insurer, 25)
    with serving(insurer):
        pass
    if datetime.now(UTC) >= due:
        pytest.skip("this machine took so long to start and stop the server that no run was missed")
    time.sleep((due - datetime.now(UTC)).total_seconds())
    assert not insurer.results(day=day).exists()
    with serving(insurer) as (api, _):
        assert wait_for(lambda: finished_run(api))["state_name"] == "Ready"
        assert insurer.one("select count(*) from reserves", day) == 1
