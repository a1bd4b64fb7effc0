"""Searches for the attack that takes the most of the relay's gas, or keeps most honest traders out."""

from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.relay_model import KINDS, Attack, Maker, Outcome, play
from benchmarks.report import Report
from fairbook.server.relay.allowance import HOUR, Policy
from fairbook.server.settings import Limits

SEED = 1
MUTATIONS = 16
SECONDS = 2 * HOUR
CAPITALS = 0, 100, 1_000, 10_000, 1_000_000
POLICY = Policy(Limits().relay_gas_per_hour, Limits().relay_gas_per_fee)

_SIZES = 1, 2, 5, 12, 30, 100
_PACES = 2, 3, 10, 30
_ACCOUNTS = 1, 3, 10, 30, 100, 1_000, 10_000
_PARENTS = 3
# The sum of what a unit earns from each share. Moving it earns that once as new, and twice at most as held.
_GAS_PER_UNIT = 3 * 56_000


class Finding(NamedTuple):
    attack: Attack
    outcome: Outcome


def bound(policy: Policy, attack: Attack) -> int:
    """Returns the most gas in an hour that an attack which pays no fees may take, at the default ceiling.

    A hundredth of the ceiling is for the last bundles' cost beyond their estimates.
    """
    free = min(policy.ceiling // 20 + attack.capital * _GAS_PER_UNIT, policy.ceiling // 2)
    reserve = policy.ceiling // (10 if attack.capital else 20)
    return free + reserve * KINDS[attack.kind].cancels_live_orders + policy.ceiling // 100


def search(capital: int, seed: int, mutations: int, seconds: int = SECONDS) -> list[Finding]:
    """Tries each kind from many accounts, and then changes to the worst so far. The dearest comes first."""
    random, found = Random(seed), dict[Attack, Outcome]()
    for index, kind in enumerate(KINDS):
        attack = Attack(
            kind, 1 if "fok" in kind else 12, _PACES[0], 100, capital, bool(capital and index % 2)
        )
        found[attack] = play(POLICY, attack, Maker(), seconds)
    goals: list[Callable[[Attack], int]] = [lambda a: -found[a].gas, lambda a: -sum(found[a][1:])]
    for turn in range(mutations):
        attack = random.choice(sorted(found, key=goals[turn % 3 == 2])[:_PARENTS])
        while attack in found:
            attack = _change(random, attack)
        found[attack] = play(POLICY, attack, Maker(), seconds)
    return [Finding(attack, found[attack]) for attack in sorted(found, key=goals[0])]


async def relay_abuse(report: Report, _: Path | None) -> None:
    title = f"The relay's gas in an attacker's dearest hour, under a ceiling of {POLICY.ceiling:,}"
    refusals = "newcomers refused", "maker refused", "cancels refused"
    report.table(title, "capital", "attack", "gas", "bound", *refusals, "")
    for capital in CAPITALS:
        findings = search(capital, SEED, MUTATIONS)
        attack, outcome = findings[0]
        most = [max(counts) for counts in zip(*(finding.outcome[1:] for finding in findings), strict=True)]
        is_met = all(f.outcome.gas <= bound(POLICY, f.attack) for f in findings) and not (
            not capital and any(most)
        )
        report.row(capital, attack, outcome.gas, bound(POLICY, attack), *most, report.verdict(is_met))


def _change(random: Random, attack: Attack) -> Attack:
    match random.choice(("kind", "size", "pace", "accounts", "hops")):
        case "kind":
            return attack._replace(kind=random.choice(list(KINDS)))
        case "size":
            return attack._replace(size=random.choice(_SIZES))
        case "pace":
            return attack._replace(pace=random.choice(_PACES))
        case "accounts":
            return attack._replace(accounts=random.choice(_ACCOUNTS))
        case _:
            return attack._replace(hops=bool(attack.capital) and not attack.hops)
