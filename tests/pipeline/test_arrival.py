import threading
from datetime import UTC, date, datetime, timedelta

import pytest
from support import CLOSING, MUMBAI, PUNE

from inforce.pipeline.arrival import last_quarter_end, wait_for_extracts
from inforce.schemas.company import Schedule


@pytest.mark.parametrize(
    ("moment", "quarter"),
    [
        ("2026-09-30T18:29Z", date(2026, 6, 30)),
        ("2026-09-30T18:30Z", date(2026, 9, 30)),
        ("2027-01-01T00:30Z", date(2026, 12, 31)),
        ("2027-03-31T12:00Z", date(2026, 12, 31)),
    ],
)
def test_the_quarter_comes_from_the_scheduled_time_in_the_schedules_zone(moment, quarter):
    assert last_quarter_end(datetime.fromisoformat(moment), Schedule()) == quarter


def test_it_waits_for_last_quarters_files_in_any_format_and_for_them_to_stop_growing(example):
    example.configure("[schedule]\nsettle_seconds = 1")
    example.extract(PUNE).unlink()
    said, heard = [], threading.Semaphore(0)

    def say(text):
        said.append(text)
        heard.release()

    waiter = threading.Thread(
        target=wait_for_extracts, args=(example.root, CLOSING, datetime.now(UTC), say), daemon=True
    )
    waiter.start()
    assert heard.acquire(timeout=60)
    example.send("first part", PUNE.replace(".csv", ".xlsx"))
    waiter.join(60)
    assert [text.partition(" for ")[2] for text in said] == [
        f"{PUNE}.",
        "the files to stop changing.",
        f"{CLOSING} are complete: 7 files.",
    ]


def test_at_the_deadline_it_goes_on_and_says_what_is_missing(example):
    example.configure('required_sources = ["mis"]')
    example.extract(MUMBAI).unlink()
    said = []
    wait_for_extracts(example.root, CLOSING, datetime.now(UTC) - timedelta(hours=49), said.append)
    assert said == [f"The deadline has passed while waiting for {MUMBAI}, mis. Running with what has come."]
