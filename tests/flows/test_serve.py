"""`inforce serve` on a real local server."""

import signal
import socket
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import psutil
from support import PUNE, command, finish, policy, wait_for

from inforce.flows.schedule import due_times
from inforce.pipeline.arrival import last_quarter_end
from inforce.schemas.company import Schedule


@contextmanager
def serving(insurer, stop=signal.SIGTERM):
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
        process.send_signal(stop)
        result = finish(process)
    assert "Traceback" not in result.stderr
    assert psutil.wait_procs(family, timeout=30)[1] == []


def finished_run(api):
    runs = api.post(
        "/flow_runs/filter", json={"flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
    ).json()
    return runs and runs[0]


def schedule(insurer, cron):
    """A schedule to the second, and a book for the quarter that has just ended."""
    insurer.configure(f'[schedule]\ncron = "{cron}"\nzone = "UTC"\nsettle_seconds = 0')
    day = last_quarter_end(datetime.now(UTC), Schedule(zone="UTC"))
    insurer.send([policy(mode="single", paid_to="")], day=day)
    return day


def test_the_default_schedule_is_the_morning_after_each_quarter_end():
    fires = due_times(Schedule(), datetime(2026, 9, 30, tzinfo=UTC), most=4)
    assert [f"{each:%d %b %H:%M%z}" for each in fires] == [
        f"01 {month} 06:00+0530" for month in ("Oct", "Jan", "Apr", "Jul")
    ]


def test_the_schedule_fires_and_the_server_serves_retries_and_other_runs(insurer):
    day = schedule(insurer, "* * * * * */20")
    with serving(insurer) as (api, _):
        assert "<html" in api.get(str(api.base_url.copy_with(path="/")), follow_redirects=True).text
        started = {"flow_runs": {"state": {"type": {"not_any_": ["SCHEDULED"]}}}}
        (run,) = wait_for(lambda: api.post("/flow_runs/filter", json=started).json())
        api.post(f"/deployments/{run['deployment_id']}/pause_deployment").raise_for_status()
        run = wait_for(lambda: finished_run(api))
        assert (run["state_name"], run["name"]) == ("Ready", f"insurer {day}"), run["state"]["message"]
        assert run["auto_scheduled"]
        assert insurer.one("select count(*) from reserves", day) == 1

        # What the Retry button of the UI does.
        insurer.send([policy(mode="single", paid_to="", term=40)], PUNE, day)
        api.post(
            f"/flow_runs/{run['id']}/set_state", json={"state": {"type": "SCHEDULED", "name": "AwaitingRetry"}}
        ).raise_for_status()
        run = wait_for(lambda: finished_run(api))
        assert (run["state_name"], run["run_count"]) == ("Provisional", 2)
        artifacts = {each["key"]: each["data"] for each in api.post("/artifacts/latest/filter", json={}).json()}
        assert "not ready for sign-off" in artifacts[f"summary-{day}"]
        assert "term_limit" in artifacts[f"failed-checks-{day}"]

        named = {"PREFECT_API_URL": str(api.base_url), "PREFECT_HOME": str(insurer.root / "home")}
        assert finish(command("run", day, "--from", "report", "-w", insurer.root, env=named)).returncode == 3
        states = api.post("/task_runs/filter", json={"sort": "EXPECTED_START_TIME_DESC", "limit": 2}).json()
        assert [(each["name"], each["state_name"]) for each in states] == [
            ("report", "Completed"),
            ("experience", "UpToDate"),
        ]


def test_a_run_that_was_missed_or_cut_short_happens_on_restart(insurer):
    with serving(insurer):
        due = datetime.now(UTC) + timedelta(seconds=1)
    time.sleep(1)
    day = schedule(insurer, f"{due:%M %H %d %m} * {due:%S}")
    extracts = (insurer.root / "extracts").rename(insurer.root / "on the way")
    for stop in (signal.SIGTERM, signal.SIGKILL):
        with serving(insurer, stop) as (api, _):
            times = 1 + (stop == signal.SIGKILL)
            wait_for(
                lambda api=api, times=times: api.post("/logs/filter", json={}).text.count("Waiting until") >= times
            )
    extracts.rename(insurer.root / "extracts")
    with serving(insurer) as (api, said):
        assert "Making up the run" in said
        assert wait_for(lambda: finished_run(api))["state_name"] == "Ready"
        assert insurer.one("select count(*) from reserves", day) == 1
