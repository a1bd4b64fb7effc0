"""Searches for the sequence of requests that costs a matcher most, for what it costs to send."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.report import Report
from benchmarks.stalls_books import DeepBooks, Gas, Sent
from benchmarks.stalls_plays import KINDS, Play
from fairbook.daemon.settings import Settings
from fairbook.sandbox.anvil import RECENT_STATES_ONLY
from fairbook.sandbox.local import LocalChain

BUDGET = 20
LEVELS = 3_000
# A batch holds a dozen killed foks, and each is dearest on a side that the batch has not read yet.
MARKETS = 6
SEED = 1
MUTATIONS = 60
BATCH_GAS = Settings().batch_gas, 3_000_000

_SIZES = 1, 2, 3, 6, 12, 24, 48
# A longer sequence only repeats what a shorter one shows, and takes longer to measure.
_MAX_REQUESTS, _MAX_TRANSACTIONS = 60, 8
_PARENTS = 4


class Attack(NamedTuple):
    """Sent `bulk` requests a transaction. If `paced`, each transaction waits until the last is processed."""

    plays: tuple[Play, ...]
    bulk: int
    paced: bool

    def __str__(self) -> str:
        pace = ", paced" if self.paced else ""
        return f"{', then '.join(map(str, self.plays))}; up to {self.bulk} a transaction{pace}"


class Finding(NamedTuple):
    attack: Attack
    batch_gas: int
    gas: Gas

    @property
    def ratio(self) -> Fraction:
        return Fraction(self.gas.processed, self.gas.sent)


async def stalls(report: Report, _: Path | None) -> None:
    async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain:
        books = await DeepBooks.build(chain, LEVELS, MARKETS)
        findings = await search(books, SEED, MUTATIONS)

    title = f"Processing gas over senders' gas: the worst of {len(findings)} sequences, {LEVELS:,} levels"
    report.table(title, "", "sequence", "batch_gas", "senders", "processing", "ratio", "budget", "")
    # Of sequences that show the same ratio, the shortest says most.
    findings.sort(key=lambda finding: (-round(finding.ratio, 2), finding.gas.sent))
    rows = [("any", findings[0])]
    rows += [
        (kind, next(f for f in findings if {p.kind for p in f.attack.plays} == {kind})) for kind in KINDS
    ]
    for name, (attack, batch_gas, gas) in rows:
        report.row(name, attack, batch_gas, *_cells(report, gas))
    report.row("from empty", "building the books", BATCH_GAS[0], *_cells(report, books.building))


async def search(books: DeepBooks, seed: int, mutations: int, size: int = 24) -> list[Finding]:
    """Tries `size` of each kind alone, and then changes to the dearest so far. The dearest comes first."""
    random, sides = Random(seed), 2 * len(books.pairs)
    found: dict[Attack, Finding] = {}
    for kind in KINDS:
        for attack in (
            Attack((Play(kind, size, sides),), _SIZES[-1], False),
            Attack((Play(kind, 1, 1),), 1, True),
        ):
            found[attack] = await measure(books, attack)
    for turn in range(mutations):
        ranked = sorted(found.values(), key=lambda finding: -finding.ratio)
        # Every third parent is any at all, so that one kind does not take the whole search.
        parent = random.choice(ranked if turn % 3 == 2 else ranked[:_PARENTS]).attack
        attack = next(child for child in _changes(random, parent, sides) if child not in found)
        found[attack] = await measure(books, attack)
    return sorted(found.values(), key=lambda finding: -finding.ratio)


async def measure(books: DeepBooks, attack: Attack) -> Finding:
    """It runs once for each `BATCH_GAS`, and must leave the books as they were each time."""
    depth, findings = books.depth(), []
    for batch_gas in BATCH_GAS:
        requests: list[Sent] = []
        for play in attack.plays:
            requests += play.requests(books, books.next_id + len(requests))
        gas = await books.run(requests, attack.bulk, Settings(batch_gas=batch_gas), attack.paced)
        if books.depth() != depth:
            raise RuntimeError(f"this changed the books, so it cannot be repeated: {attack}")
        findings.append(Finding(attack, batch_gas, gas))
    return max(findings, key=lambda finding: finding.ratio)


def _changes(random: Random, attack: Attack, sides: int) -> Iterator[Attack]:
    """Each is one change further from `attack` than the last."""
    while True:
        changed = _change(random, attack, sides)
        if sum(play.size for play in changed.plays) <= min(_MAX_REQUESTS, _MAX_TRANSACTIONS * changed.bulk):
            attack = changed
            yield attack


def _change(random: Random, attack: Attack, sides: int) -> Attack:
    plays = list(attack.plays)
    index, size = random.randrange(len(plays)), random.choice(_SIZES)
    match random.choice(("size", "spread", "bulk", "pace", "add", "drop")):
        case "bulk":
            return attack._replace(bulk=size)
        case "pace":
            return attack._replace(paced=not attack.paced)
        case "size":
            plays[index] = plays[index]._replace(size=size)
        case "spread":
            plays[index] = plays[index]._replace(spread=random.randint(1, sides))
        case "add":
            plays.insert(index, Play(random.choice(list(KINDS)), size, random.randint(1, sides)))
        case _:
            plays = plays[:index] + plays[index + 1 :] or plays
    return attack._replace(plays=tuple(plays))


def _cells(report: Report, gas: Gas) -> tuple[object, ...]:
    verdict = report.verdict(gas.processed <= BUDGET * gas.sent)
    return *gas, f"{gas.processed / gas.sent:.2f}", BUDGET, verdict
