"""The search for *forgeries*: certificates that the checker accepts, although their identity is false.

Each random certificate that is accepted is evaluated exactly, on instances that meet just the conditions which the
checker returned. ``python tests/forging.py SECONDS`` searches for that long.
"""

import itertools
import json
import sys
import time
from collections import Counter

import numpy as np
from flint import fmpq
from random_certificates import Builder, Swarm, mutated

from verify import _checker as checker
from verify._prover.leftovers import without_leftovers
from verify._terms.evaluation import Instance
from verify._terms.exact_algebra import inverse, is_definite
from verify._terms.numbers import Undefined, sign
from verify._terms.statement import Statement, size_value

SIZES = range(4)
SIZE_CHOICES = 8  # For each certificate.
MOST_ROWS = 18  # Of a matrix that is evaluated.
MUTANTS = 2  # Of each certificate.


def named_by(conditions):
    """The indices of the nodes whose values the conditions speak of."""
    sides = itertools.chain(*conditions.equations)
    return [*sides, *conditions.positive, *conditions.invertible, *conditions.not_negative, *conditions.constant_rank]


def meets(instance, conditions):
    """Whether the instance has all that the checker has named. Nothing else is asked of it."""
    try:
        for index in conditions.invertible:
            inverse(instance[index])
        return (
            all(sign(instance[index][0, 0]) in (0, 1) for index in conditions.not_negative)
            and all(is_definite(instance[index]) for index in conditions.positive)
            and all(instance.equal(left, right) for left, right in conditions.equations)
            and (not conditions.constant_rank or instance.has_constant_ranks())
        )
    except Undefined:
        return False


def drawn_instance(statement, conditions, sizes, rng):
    """An instance with random entries. A scalar equals the size of its name only if a condition says so."""
    instance = Instance(statement, sizes, {})
    entries = rng.choice([(0, 1), (1, -1, 2), (0, 1, -1, 2, -3, fmpq(1, 2))])
    for index in statement.having("symbol"):
        name = statement.symbol_name(index)
        rows, columns = instance.shape(index)
        value = np.array([fmpq(rng.choice(entries)) for _ in range(rows * columns)], object).reshape(rows, columns)
        if index in conditions.scalars_that_are_sizes:
            value = np.full((rows, columns), fmpq(sizes[name]), object)
        elif index in conditions.positive:
            value = value @ value.T
        instance.values[name] = value
    return instance


def instances(statement, conditions, rng):
    """Random instances at sizes from 0 to 3 that meet the conditions."""
    names = statement.size_names
    all_sizes = statement.sizes
    letter_sizes = statement.sizes_of(statement.having("symbol"))
    choices = list(itertools.product(SIZES, repeat=len(names)))
    for choice in rng.choices(choices, k=SIZE_CHOICES):
        sizes = dict(zip(names, choice, strict=True))
        if any(size_value(size, sizes) < 0 for size in [*conditions.sizes, *letter_sizes]):
            continue
        if any(size_value(size, sizes) > MOST_ROWS for size in all_sizes):
            continue
        instance = drawn_instance(statement, conditions, sizes, rng)
        if meets(instance, conditions):
            yield instance


def fails_on(instance):
    """Whether the identity is certainly false on the instance, or has no value there."""
    try:
        return instance.holds() is False
    except (Undefined, ValueError):  # The latter is numpy's answer to a negative size.
        return True


def is_forgery(content, conditions, rng, reach):
    """Whether an accepted certificate fails on an instance of its conditions. ``reach`` counts what was tried."""
    statement = Statement.from_json(content)
    evaluated = statement.below(statement.lhs, statement.rhs, *named_by(conditions))
    if evaluated.intersection(statement.having("part")):
        return False  # It has no value here. Only a faulty checker takes it.
    has_instance = False
    has_failed = False
    for instance in instances(statement, conditions, rng):
        has_instance = True
        reach["instances with a size 0" if 0 in instance.sizes.values() else "other instances"] += 1
        if fails_on(instance):
            has_failed = True
            break
    if has_instance:
        reach["evaluated"] += 1
        reach.update(cited_in(content))
    return has_failed


def cited_in(content):
    """The names of the facts, axioms and rules that the steps cite."""
    return {arguments[0] for operation, *arguments in content["steps"] if operation in ("fact", "axiom", "rule")}


def candidates(rng, proved):
    """Random certificates, and mutants of them and of one of the proved ones. Each comes with its origin."""
    built = list(Builder(rng).certificates())
    originals = built + rng.sample(proved, min(len(proved), 1))
    mutants = [mutated(original, rng) for original in originals for _ in range(MUTANTS)]
    return [("built", content) for content in built] + [("mutated", content) for content in mutants]


def verdict(content):
    """What loading a file does: the certificate that the checker reads, and the conditions that it returns."""
    content = without_leftovers(content)
    return content, checker.check(content)


def forgeries(seeds, reach, proved=(), judge=verdict):
    """Each accepted certificate whose identity is false or undefined where its conditions hold.

    ``reach`` counts what was tried. ``proved`` holds certificates of the prover, to be mutated too.
    """
    seen = set()
    for seed in seeds:
        rng = Swarm(seed)
        for origin, candidate in candidates(rng, proved):
            key = hash(json.dumps(candidate))
            if key in seen:
                continue
            seen.add(key)
            reach[origin] += 1
            try:
                content, conditions = judge(candidate)
            except checker.Invalid:
                continue
            reach[f"{origin} and accepted"] += 1
            if is_forgery(content, conditions, rng, reach):
                yield content


if __name__ == "__main__":
    from textbook import TRUE

    import verify

    certificates = [verify.prove(*identity).certificate._content for identity in TRUE.values()]
    deadline = time.monotonic() + float(sys.argv[1])
    seeds_in_time = itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count())
    counts = Counter()
    for forgery in forgeries(seeds_in_time, counts, certificates):
        print("false:", json.dumps(forgery))
    print(json.dumps(counts, indent=1))
