"""Compares the solver in `integers` with Z3's own, on seeded random queries over short words."""

import random
import sys
from collections import Counter

import z3

from tests.proofs.integers import solve

QUERIES = 150
SIZE = 5
INPUTS = z3.BitVecs("a b c", SIZE)


def main() -> None:
    rng = random.Random(1)
    answers = Counter()
    for _ in range(QUERIES):
        reference = z3.Solver()
        reference.add([_claim(rng, 2) for _ in range(3)])
        if rng.random() < 0.5:
            # With few solutions left, losing one shows.
            reference.add([word == rng.randrange(2**SIZE) for word in INPUTS[1:]])
        query = reference.to_smt2()
        answer = solve(query).split()[0]
        if answer not in (str(reference.check()), "unknown"):
            sys.exit(f"tests/proofs/integers.py wrongly answers {answer} to:\n{query}")
        answers[answer] += 1
    if min(answers["sat"], answers["unsat"]) < QUERIES // 5:
        sys.exit(f"tests/proofs/integers.py decides too few random queries: {dict(answers)}")
    print(f"The integer solver agrees with Z3's on random queries: {dict(answers)}", flush=True)


def _claim(rng: random.Random, depth: int) -> z3.BoolRef:
    a, b = _word(rng, depth), _word(rng, depth)
    return rng.choice([a == b, a != b, z3.ULE(a, b), z3.UGT(a, b), a <= b, a > b])


def _word(rng: random.Random, depth: int) -> z3.BitVecRef:
    if depth == 0:
        return rng.choice([*INPUTS, z3.BitVecVal(rng.randrange(2**SIZE), SIZE)])
    a, b = _word(rng, depth - 1), _word(rng, rng.randrange(depth))
    cut = rng.randrange(1, SIZE)
    spliced = z3.Concat(z3.Extract(cut - 1, 0, a), z3.Extract(SIZE - 1, cut, b))
    least = b ^ ((a ^ b) * z3.If(z3.ULT(a, b), z3.BitVecVal(1, SIZE), 0))
    return rng.choice(
        [least, a + b, a - b, a * b, z3.UDiv(a, b), a | b, a & b, ~a, spliced, z3.If(z3.ULT(a, b), a, b)]
    )


if __name__ == "__main__":
    main()
