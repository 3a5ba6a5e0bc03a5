"""`inforce serve`: the quarter-end deployment, its schedule, and the runs that were missed while it was down."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from prefect import get_client
from prefect.client.schemas import filters
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from inforce.errors import SettingsError
from inforce.flows import history
from inforce.flows.quarter_end import quarter_end
from inforce.schemas.company import Schedule


def cron_of(schedule: Schedule) -> str:
    hour, minute = map(int, schedule.time.split(":"))
    cron = schedule.cron or f"{minute} {hour} {schedule.day} 1,4,7,10 *"
    try:
        CronSim(cron, datetime.now(UTC))
    except CronSimError as error:
        raise SettingsError(
            f'inforce.toml, schedule.cron = {cron!r}: {error}. Write it like "0 6 1 1,4,7,10 *".'
        ) from None
    return cron


def serve(root: Path, schedule: Schedule, say: Callable[[str], None]) -> None:
    """Serves until interrupted."""
    history.check_server()
    cron, now = cron_of(schedule), datetime.now(ZoneInfo(schedule.zone))
    # Without pause_on_shutdown=False, stopping would delete the scheduled runs.
    runner = Runner(name="inforce", pause_on_shutdown=False, query_seconds=2, prefetch_seconds=0)
    deployment_id = runner.add_flow(
        quarter_end,
        name=f"inforce-{history.workspace_id(root)}",
        description="Values the quarter that has just ended. Give valuation_date to run any other, without waiting.",
        schedule=Cron(cron, timezone=schedule.zone),
        parameters={"workspace": str(root)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    assert isinstance(deployment_id, UUID)
    if missed := _make_up(deployment_id, next(CronSim(cron, now, reverse=True), None)):
        say(f"Making up the run of {missed:%Y-%m-%d %H:%M %Z}, which did not finish while this was down.")
    if coming := next(CronSim(cron, now), None):
        say(f"The next run is at {coming:%Y-%m-%d %H:%M %Z}. Stop with Ctrl-C.")
    asyncio.run(runner.start())


def _make_up(deployment_id: UUID, last_due: datetime | None) -> datetime | None:
    """Queues the last run that fell due, if it never came to an end. Prefect itself starts any that is merely late."""
    with get_client(sync_client=True) as client:
        created = client.read_deployment(deployment_id).created
        if last_due is None or created is None or last_due < created:
            return None
        due = filters.FlowRunFilter(
            deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment_id]),
            expected_start_time=filters.FlowRunFilterExpectedStartTime(after_=last_due, before_=last_due),
        )
        runs = client.read_flow_runs(flow_run_filter=due)
        states = [run.state for run in runs if run.state]
        if any(
            each.is_completed() or each.is_failed() or each.is_cancelled() or each.is_scheduled() for each in states
        ):
            return None
        if runs:
            client.set_flow_run_state(runs[0].id, Scheduled(scheduled_time=last_due), force=True)
        else:
            client.create_flow_run_from_deployment(deployment_id, state=Scheduled(scheduled_time=last_due))
        return last_due
