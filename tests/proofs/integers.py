"""A solver for Halmos that restates a query over bit vectors as one over whole numbers.

Bit-vector solvers expand a product into gates, and are too slow on two 256-bit unknowns. Here a word is a
polynomial, and wrapping is a division with remainder, which drops out where earlier facts rule it out.

The restatement keeps every solution: a term that it cannot express becomes a free unknown. So `unsat` holds
for the original too. `sat` is printed only for values that satisfy the original; all else is `unknown`.
"""

import math
import re
import sys
from functools import cache, reduce
from pathlib import Path

import z3

# Z3's own count of work, which unlike seconds does not depend on the machine's load.
SIDE_EFFORT = 30_000
EFFORT = 20_000_000

# Maps a sorted tuple of unknowns to its coefficient. The empty tuple holds the constant.
Polynomial = dict[tuple[int, ...], int]


def constant(value: int) -> Polynomial:
    return {(): value} if value else {}


def plus(a: Polynomial, b: Polynomial, factor: int = 1) -> Polynomial:
    terms = {term: a.get(term, 0) + factor * b.get(term, 0) for term in a | b}
    return {term: coefficient for term, coefficient in terms.items() if coefficient}


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for left, coefficient in a.items():
        product = plus(product, {tuple(sorted(left + right)): c for right, c in b.items()}, coefficient)
    return product


class Restatement:
    def __init__(self) -> None:
        self.solver = z3.SimpleSolver()
        self.solver.set(rlimit=SIDE_EFFORT)
        self.unknowns: list[tuple[z3.ArithRef, int, int]] = []
        self.inputs: list[z3.BitVecRef] = []
        self.stores: dict[z3.ArrayRef, z3.ArrayRef] = {}
        self.quotients: dict[object, Polynomial] = {}
        self.truth = cache(self._truth)
        self.value = cache(self._value)
        self.residue = cache(self._residue)

    def add(self, claim: z3.BoolRef) -> None:
        if z3.is_eq(claim) and z3.is_const(claim.arg(0)) and z3.is_store(claim.arg(1)):
            self.stores[claim.arg(0)] = claim.arg(1)
        else:
            self.solver.add(self.truth(claim))

    def expression(self, polynomial: Polynomial) -> z3.ArithRef:
        terms = [math.prod((self.unknowns[i][0] for i in term), start=c) for term, c in polynomial.items()]
        return z3.Sum([z3.IntVal(0), *terms])

    def _unknown(self, low: int, high: int) -> Polynomial:
        unknown = z3.Int(f"n{len(self.unknowns)}")
        self.solver.add(low <= unknown, unknown <= high)
        self.unknowns.append((unknown, low, high))
        return {(len(self.unknowns) - 1,): 1}

    def _proves(self, claim: z3.BoolRef) -> bool:
        """Whether the facts so far imply `claim`, which then joins them."""
        proved = self.solver.check(z3.Not(claim)) == z3.unsat
        if proved:
            self.solver.add(claim)
        return proved

    def _range(self, polynomial: Polynomial) -> tuple[int, int]:
        low = high = 0
        for term, coefficient in polynomial.items():
            ends = [coefficient]
            for i in term:
                ends = [end * bound for end in (min(ends), max(ends)) for bound in self.unknowns[i][1:]]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def _quotient(self, dividend: Polynomial, divisor: int) -> Polynomial:
        whole = {term: c // divisor for term, c in dividend.items() if c % divisor == 0}
        rest = plus(dividend, whole, -divisor)
        key = frozenset(rest.items()), divisor
        if key not in self.quotients:
            self.quotients[key] = self._new_quotient(rest, divisor)
        return plus(whole, self.quotients[key])

    def _new_quotient(self, dividend: Polynomial, divisor: int) -> Polynomial:
        low, high = (end // divisor for end in self._range(dividend))
        if low == high:
            return constant(low)
        number = self.expression(dividend)
        if low <= 0 <= high and self._proves(z3.And(number >= 0, number < divisor)):
            return {}
        quotient = self._unknown(low, high)
        remainder = number - divisor * self.expression(quotient)
        self.solver.add(remainder >= 0, remainder < divisor)
        return quotient

    def _remainder(self, dividend: Polynomial, divisor: int) -> Polynomial:
        return plus(dividend, self._quotient(dividend, divisor), -divisor)

    def _choice(self, condition: z3.BoolRef, a: Polynomial, b: Polynomial) -> Polynomial:
        ends = self._range(a) + self._range(b)
        chosen = self._unknown(min(ends), max(ends))
        self.solver.add(self.expression(chosen) == z3.If(condition, self.expression(a), self.expression(b)))
        return chosen

    def _value(self, word: z3.BitVecRef) -> Polynomial:
        """The word as an unsigned number."""
        return self._remainder(self.residue(word), 2 ** word.size())

    def _residue(self, word: z3.BitVecRef) -> Polynomial:
        """A number that equals the word modulo 2 to the power of its size."""
        parts, name = word.children(), word.decl().name()
        if z3.is_bv_value(word):
            return constant(word.as_signed_long())
        if name == "bvadd":
            return reduce(plus, map(self.residue, parts))
        if name == "bvmul":
            exact = sum(not z3.is_bv_value(part) for part in parts) > 1
            return reduce(times, map(self.value if exact else self.residue, parts))
        if name == "bvnot":
            return plus(constant(-1), self.residue(parts[0]), -1)
        if name == "concat":
            total = self.residue(parts[0])
            for part in parts[1:]:
                total = plus(self.value(part), total, 2 ** part.size())
            return total
        if name == "extract":
            high, low = word.params()
            kept = {term: c for term, c in self.residue(parts[0]).items() if c % 2 ** (high + 1)}
            return self._quotient(kept, 2**low)
        if name == "if":
            return self._choice(self.truth(parts[0]), self.value(parts[1]), self.value(parts[2]))
        if name == "select" and parts[0] in self.stores:
            earlier, index, stored = self.stores[parts[0]].children()
            is_stored = self.truth(index == parts[1])
            if self._proves(is_stored):
                return self.residue(stored)
            other = self.value(z3.Select(earlier, parts[1]))
            return (
                other
                if self._proves(z3.Not(is_stored))
                else self._choice(is_stored, self.value(stored), other)
            )
        if name == "bvor":
            return self._union([self.value(part) for part in parts], word.size())
        if name == "bvxor" and (condition := _first_condition(word)) is not None:
            # A branchless minimum or maximum, which is plain once its comparison is fixed.
            cases = (z3.simplify(z3.substitute(word, (condition, z3.BoolVal(b)))) for b in (True, False))
            return self._choice(self.truth(condition), *map(self.value, cases))
        if name in ("bvudiv", "bvudiv_i"):
            return self._division(*parts)
        if not parts:
            self.inputs.append(word)
        return self._unknown(0, 2 ** word.size() - 1)

    def _union(self, parts: list[Polynomial], size: int) -> Polynomial:
        """Exact for single bits, and where at most one part is not zero."""
        parts = [part for part in parts if not self._proves(self.expression(part) == 0)]
        if len(parts) < 2:
            return parts[0] if parts else {}
        union = self._unknown(0, 2**size - 1)
        number, numbers = self.expression(union), [self.expression(part) for part in parts]
        self.solver.add(number <= z3.Sum(numbers), *(number >= part for part in numbers))
        return union

    def _division(self, a: z3.BitVecRef, b: z3.BitVecRef) -> Polynomial:
        dividend, divisor = self.value(a), self.value(b)
        if set(divisor) == {()}:
            return self._quotient(dividend, divisor[()])
        quotient = self._unknown(0, 2 ** a.size() - 1)
        remainder = self.expression(plus(dividend, times(quotient, divisor), -1))
        by = self.expression(divisor)
        self.solver.add(z3.Or(by == 0, z3.And(remainder >= 0, remainder < by)))
        return quotient

    def _signed(self, word: z3.BitVecRef) -> Polynomial:
        half = constant(2 ** (word.size() - 1))
        return plus(self._remainder(plus(self.residue(word), half), 2 ** word.size()), half, -1)

    def _truth(self, claim: z3.BoolRef) -> z3.BoolRef:
        parts, name = claim.children(), claim.decl().name()
        if name in ("true", "false", "not", "and", "or", "if", "=") and all(map(z3.is_bool, parts)):
            return claim.decl()(*map(self.truth, parts))
        if name in ("=", "bvule", "bvsle") and z3.is_bv(parts[0]):
            a, b = map(self._signed if name == "bvsle" else self.value, parts)
            difference = self.expression(plus(a, b, -1))
            return difference == 0 if name == "=" else difference <= 0
        return z3.FreshBool()


def solve(query: str) -> str:
    """The answer to an SMT-LIB query, as a solver prints it."""
    claims = z3.parse_smt2_string(_with_arithmetic(query))
    narrow = _narrow_inputs(claims)
    restatement = Restatement()
    for claim in claims:
        restatement.add(z3.simplify(z3.substitute(claim, *narrow)))
    restatement.solver.set(rlimit=EFFORT)
    answer = restatement.solver.check()
    if answer != z3.sat:
        return str(answer)

    original = z3.Solver()
    original.set(rlimit=EFFORT)
    original.add(*claims, *(wide == word for wide, word in narrow))
    model = restatement.solver.model()
    for word in restatement.inputs:
        original.add(word == model.eval(restatement.expression(restatement.residue(word)), True).as_long())
    return f"sat\n{original.model().sexpr()}" if original.check() == z3.sat else "unknown"


def _first_condition(word: z3.ExprRef) -> z3.BoolRef | None:
    """The condition of the outermost choice within `word`."""
    layer = [word]
    while layer:
        for term in layer:
            if term.decl().name() == "if":
                return term.arg(0)
        layer = list({part.get_id(): part for term in layer for part in term.children()}.values())
    return None


def _with_arithmetic(query: str) -> str:
    """Halmos first asks with products and quotients left undefined, and defines them only after a `sat`."""
    for name, body in ("bvmul", "(bvmul x y)"), ("bvudiv", r"(ite (= y (_ bv0 \1)) y (bvudiv x y))"):
        word = r"(_ BitVec \1)"
        definition = rf"(define-fun f_evm_{name}_\1 ((x {word}) (y {word})) {word} {body})"
        query = re.sub(rf"\(declare-fun f_evm_{name}_(\d+) .*", definition, query)
    return query


def _narrow_inputs(claims: z3.AstVector) -> list[tuple[z3.BitVecRef, z3.BitVecRef]]:
    """For each input that a claim equates with its own low bits, a shorter unknown to take its place."""
    narrow = []
    for claim in claims:
        if z3.is_eq(claim) and z3.is_const(wide := claim.arg(0)) and claim.arg(1).decl().name() == "concat":
            size = claim.arg(1).children()[-1].size()
            zeros = z3.BitVecVal(0, wide.size() - size)
            if claim.arg(1).eq(z3.Concat(zeros, z3.Extract(size - 1, 0, wide))):
                narrow.append((wide, z3.Concat(zeros, z3.BitVec(f"low_{wide}", size))))
    return narrow


if __name__ == "__main__":
    print(solve(Path(sys.argv[1]).read_text()))
