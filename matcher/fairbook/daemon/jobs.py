"""Runs periodic jobs."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Container, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from fairbook.errors import FairbookError

Job = Callable[[], Awaitable[None]]

log = logging.getLogger(__name__)


@asynccontextmanager
async def scheduled(periods: Mapping[Job, float], at_once: Container[Job] = ()) -> AsyncIterator[None]:
    """Runs each job every so many seconds, never two runs of it at once. A period of 0 leaves it out."""
    scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
    for job, seconds in periods.items():
        if seconds:
            first = {"next_run_time": datetime.now(UTC)} if job in at_once else {}
            scheduler.add_job(_run, "interval", (job,), seconds=seconds, name=job.__name__, **first)
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown(wait=False)
        # The scheduler shuts down in the loop's next turn.
        await asyncio.sleep(0)


async def run_once(job: Job) -> None:
    try:
        await job()
    except FairbookError as error:
        log.warning("a job failed, and will run again", extra={"job": job.__name__, "cause": str(error)})


async def _run(job: Job) -> None:
    # Only the shutdown cancels a job, and the scheduler would log that as a failure.
    with suppress(asyncio.CancelledError):
        await run_once(job)
