"""Runs one long random history through the contracts and the engine, and stops at any difference."""

import argparse
import asyncio
import sys
import time
import traceback

from tests.differential.history import play_seeded
from tests.differential.referee import Tally

SHORT_RUN = 4_000
SHORT_AUCTION_RUN = 1_500
SEED = 1
DIFFERENCE = 3
"""The exit code that tells a failed comparison from any other failure."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/differential", description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000, metavar="N", help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=SEED, metavar="S", help="default: %(default)s")
    parser.add_argument("--auctions", action="store_true", help="on markets with rounds and openings")
    arguments = parser.parse_args()

    started = time.monotonic()
    try:
        tally = asyncio.run(
            play_seeded(arguments.requests, arguments.seed, _show_progress, arguments.auctions)
        )
    except AssertionError:
        traceback.print_exc()
        sys.exit(DIFFERENCE)
    refused = sum(times for (kind, _), times in tally.seen.items() if kind == "refusal")
    seen = tally.seen
    print(
        f"Seed {arguments.seed}: no difference in {tally.requests:,} requests, {refused:,} refusals "
        f"and {tally.trades:,} trades, in {time.monotonic() - started:.0f} s.\n"
        f"{seen['batch', 'finished'] + seen['batch', 'paused']:,} batches, "
        f"{seen['batch', 'paused']:,} of them paused; {seen['check', 'audit']:,} audits; "
        f"{seen['check', 'two batchings']:,} queues processed twice; "
        f"{seen['check', 'every route']:,} stretches sent by every route.\n"
        f"{len(tally.overruns):,} of {seen['check', 'planned gas']:,} planned batches overran their plan."
    )
    if tally.overruns:
        print(*tally.overruns, sep="\n", file=sys.stderr)
        sys.exit(DIFFERENCE)


def _show_progress(tally: Tally) -> None:
    if sys.stderr.isatty():
        print(f"{tally.requests:,} requests", end="\r", file=sys.stderr)


if __name__ == "__main__":
    main()
