"""Certificates that are built and mutated at random, and an exact test of each one that the checker accepts.

A certificate is built backwards, so that many are accepted: random nodes, then random steps that the checker takes,
and last a statement that says what one of the zero steps says. ``python tests/forging.py SECONDS`` runs for that long.
"""

import itertools
import json
import random
import sys
import time
from collections import Counter
from contextlib import suppress

import numpy as np
from flint import fmpq

from verify import _checker as checker
from verify._checker.axioms import AXIOMS, RULES, SEMIDEFINITE
from verify._checker.normal_form import ONE, size_of
from verify._prover.leftovers import without_leftovers
from verify._terms.evaluation import Instance, _definite, inverse
from verify._terms.numbers import Undefined, sign
from verify._terms.statement import Statement, renumbered, size_value

REFUSALS = (checker.Invalid, KeyError, IndexError, TypeError, ValueError, ZeroDivisionError)
ARITIES = {name: law.__code__.co_argcount - 1 or 2 for name, law in AXIOMS.items()}
ARITIES |= {name: law.__code__.co_argcount - 1 for name, (_, law) in RULES.items()}
UNARY = ("transpose", "trace", "vec", "det", "pinv", "inverse", "sqrt")
OPERATIONS = ("constant", "commutation", "part", "function", "function", "block", "product", "product")
USUAL_MOVES = ("fact", "identity", "rule", "carry")
OTHER_MOVES = ("operation", "axiom", "gram")
MOST_TERMS = 12  # in a node; with more, nothing new happens but the products take long
MOST_ROWS = 18  # of a matrix that is evaluated


def size(**counts):
    """A size such as n − 1, as size(n=1, one=-1)."""
    return size_of(((() if name == "one" else (name,)), count) for name, count in counts.items())


USUAL_SIZES = [ONE, size(n=1), size(n=1), size(m=1)]
# Among them are 0, sizes that can be negative or always are, and one with the name of a scalar.
ODD_SIZES = [size(), size(one=2), size(one=-1), size(n=1, one=-1), size(n=1, m=-1), size(a=1), size(n=1, m=1)]


class Swarm(random.Random):
    """Random choices from a few of the options only, so that steps which need each other often meet in one proof."""

    def __init__(self, seed):
        super().__init__(seed)
        self.sizes = [self.choice([size(), size(), size(m=1)]), self.choice([size(a=1), size(n=1)])]
        self.sizes += self.sample([ONE] * 4 + ODD_SIZES, self.choice([0, 0, 1, 2]))
        self.operations = self.sample(OPERATIONS, self.choice([2, 4, len(OPERATIONS)]))
        self.moves = [*USUAL_MOVES, *self.sample(OTHER_MOVES, self.randint(0, len(OTHER_MOVES)))]

    def size(self):
        return self.choice(self.sizes)


def some_operation(rng, count, kinds=None):
    """A node that may stand in a statement or among the steps, after so many others. It need not fit its operands."""

    def earlier():
        return rng.randrange(count) if rng.random() < 0.5 else max(count - rng.randint(1, 3), 0)

    match rng.choice(kinds or rng.operations):
        case "constant":
            number = ["number", rng.choice(["0", "1", "-1", "2"]), rng.choice(["1", "1", "3"])]
            return rng.choice([number, ["identity", rng.size()], ["zero", rng.size(), rng.size()]])
        case "commutation":
            return ["commutation", rng.size(), rng.size()]
        case "part":  # The second part makes up a size of the swarm, and may have to be negative for that.
            first, whole = rng.size(), rng.size()
            return ["part", [first, size_of([*whole, *((names, -count) for names, count in first)])], rng.randrange(2)]
        case "function":
            return [rng.choice(UNARY), earlier()]
        case "block":
            return rng.choice([["block", [earlier(), earlier()]], ["block", [earlier()], [earlier()]]])
    return [rng.choice(["add", "mul", "mul", "kron", "scale"]), earlier(), earlier()]


def tied(content):
    """The certificate with an assumption X = X for each node that nothing uses."""
    roots = Statement.from_json(content).unused_roots()
    return content | {"assumptions": [*content["assumptions"], *([root, root] for root in sorted(roots))]}


def key_of(node):
    if not hasattr(node, "key"):
        node.key = hash((node.value.shape, frozenset(node.value.terms.items()), node.zero))
    return node.key


class Builder:
    """One random certificate. ``module`` is the checker whose `Proof` says which nodes and steps can be taken."""

    def __init__(self, rng, module):
        self.rng, self.module = rng, module
        letters = [["symbol", "a", ONE, ONE]]
        letters += [["symbol", name, rng.size(), rng.size()] for name in "XY"[: rng.choice([0, 0, 1, 2])]]
        letters += [["symbol", "n", ONE, ONE]] * (rng.random() < 0.2)
        self.content = {"nodes": [letters[0]], "lhs": 0, "rhs": 0, "assumptions": [], "names": [], "steps": []}
        self.proof = module.Proof(self.content)
        for letter in letters[1:]:
            self.try_statement(nodes=[*self.nodes, letter])

    @property
    def nodes(self):
        return self.content["nodes"]

    def try_statement(self, **changes):
        with suppress(*REFUSALS, self.module.Invalid):
            proof = self.module.Proof(tied(self.content | changes))
            if len(proof.nodes[-1].value.terms) <= MOST_TERMS:
                self.content, self.proof = self.content | changes, proof

    def grow_statement(self):
        rng, count = self.rng, len(self.nodes)
        some = [rng.randrange(count) for _ in range(3)]
        kind = rng.choice(["node"] * 6 + ["root of a square", "root of a square", "differential", "equation", "sign"])
        if kind == "node":
            self.try_statement(nodes=[*self.nodes, some_operation(rng, count)])
        elif kind == "root of a square":
            scalar = rng.choice([0, some[0]])
            self.try_statement(nodes=[*self.nodes, ["mul", scalar, scalar], ["sqrt", count]])
        elif kind == "differential":
            self.try_statement(nodes=[*self.nodes, ["differential", count - 1, [[some[0] % 3, some[1]]]]])
        elif kind == "equation":
            self.try_statement(assumptions=[*self.content["assumptions"], some[:2]])
        else:
            self.try_statement(positive=[*self.content.get("positive", []), some[0]])

    def step(self, *step):
        """The index of the step. It raises one of the refusals if the checker does not take it."""
        try:
            self.proof.step(*step)
        except self.module.Invalid as fault:
            raise ValueError from fault
        self.content["steps"].append(list(step))
        return len(self.proof.nodes) - 1

    def distinct_nodes(self, condition):
        """Nodes that have one value count once, so that what a proof repeats does not crowd out the rest."""
        fitting = {
            key_of(node): index
            for index, node in enumerate(self.proof.nodes)
            if len(node.value.terms) <= MOST_TERMS and condition(node)
        }
        return list(fitting.values())

    def some_node(self, condition=lambda node: True):
        return self.rng.choice(self.distinct_nodes(condition))

    def cite_fact(self):
        kind = self.rng.choice(["assumption", "parts", "square", "square", "left_inverse", "right_inverse"])
        if kind == "assumption":
            return self.step("fact", kind, self.rng.randrange(len(self.content["assumptions"])))
        if kind == "parts":
            return self.step("fact", kind, [self.rng.size(), self.rng.size()])
        op = "sqrt" if kind == "square" else "inverse"
        return self.step("fact", kind, self.some_node(lambda node: node.op == op))

    def uses_of(self, name):
        """Random arguments of a rule, each with its premise and conclusion. A few lack the signs that it needs."""
        signs = [*RULES[name][0], *[0] * ARITIES[name]][: ARITIES[name]]
        signs = [self.rng.choice([least] * 7 + [0]) for least in signs]
        pools = [self.distinct_nodes(lambda node, least=least: node.sign >= least) for least in signs]
        for arguments in {tuple(map(self.rng.choice, pools)) for _ in range(12 if all(pools) else 0)}:
            values = [self.proof.nodes[index].value for index in arguments]
            with suppress(self.module.Invalid):
                yield arguments, *self.module.RULES[name][1](self.proof.letters, *values)

    def cite_rule(self):
        """Seek a use whose premise is at hand and whose conclusion is new. Failing that, offer any zero step."""
        zeros = self.distinct_nodes(lambda node: node.zero)
        known = [self.proof.nodes[index].value for index in zeros]
        for name in self.rng.sample(list(RULES), 3):
            for arguments, premise, conclusion in self.uses_of(name):
                if conclusion.terms and conclusion not in known and (premise in known or not premise.terms):
                    proved = zeros[known.index(premise)] if premise in known else self.step("zero", *premise.shape)
                    return self.step("rule", name, proved, *arguments)
        return self.step("rule", name, self.rng.choice(zeros), *(self.some_node() for _ in range(ARITIES[name])))

    def carry_zero(self):
        """Put a zero into a product, a trace or a vec."""
        zero = self.some_node(lambda node: node.zero and node.value.terms)
        size = self.proof.nodes[zero].value.rows
        kind = self.rng.choice(["sandwich", "sandwich", "product", "linear"])
        if kind == "linear":
            return self.step(self.rng.choice(["trace", "vec", "transpose"]), zero)
        outer = self.some_node(lambda node: node.value.rows == size and not node.zero)
        return self.step("mul", self.step("transpose", outer), zero, *([outer] if kind == "sandwich" else []))

    def grow_proof(self):
        rng = self.rng
        kind = rng.choice(rng.moves)
        if kind == "operation":
            self.step(*some_operation(rng, len(self.proof.nodes)))
        elif kind == "axiom":
            name = rng.choice(list(AXIOMS))
            self.step("axiom", name, *(self.some_node() for _ in range(ARITIES[name])))
        elif kind == "identity":  # Rules need nodes whose sign shows, as those of this move and the next do.
            self.step("trace", self.step("identity", rng.size()))
        elif kind == "gram":
            outer = self.some_node()
            middle = self.some_node(lambda node: node.sign >= SEMIDEFINITE)
            self.step("mul", self.step("transpose", outer), middle, outer)
        else:
            {"fact": self.cite_fact, "rule": self.cite_rule, "carry": self.carry_zero}[kind]()

    def certificates(self):
        """For some zero steps, a certificate whose statement says what that step says."""
        for _ in range(self.rng.randint(1, 2)):  # These nodes bring sizes of their own.
            self.try_statement(
                nodes=[
                    *self.nodes,
                    some_operation(self.rng, 1, ("constant", "commutation", "commutation", "part", "part")),
                ]
            )
        for _ in range(self.rng.choice([1, 3, 9])):
            self.grow_statement()
        for _ in range(40):
            with suppress(*REFUSALS):
                self.grow_proof()
        first = len(self.nodes)
        zeros = {
            key_of(node): index
            for index, node in reversed(list(enumerate(self.proof.nodes)))
            if index >= first and node.zero and 0 < len(node.value.terms) <= MOST_TERMS
        }
        # What is false shows most plainly in a short result.
        by_length = sorted(zeros.values(), key=lambda index: len(repr(self.proof.nodes[index].value.terms)))
        # Each rule that was used gets its say too.
        by_rules = {
            step[1]: index for index in by_length if (step := self.content["steps"][index - first])[0] == "rule"
        }
        for index in {*by_length[:1], *by_rules.values(), *self.rng.sample(by_length, min(len(zeros), 1))}:
            yield self.concluded(index)

    def concluded(self, zero):
        """The statement X = X − Z for the zero step Z. X is a node of the statement, or else Z itself."""
        writer = Writer(self.nodes, self.proof.letters)
        value = self.proof.nodes[zero].value
        alike = [index for index in range(len(self.nodes)) if self.proof.nodes[index].value.shape == value.shape]
        if alike and self.rng.random() < 0.5:
            lhs = self.rng.choice(alike)
            difference = self.proof.nodes[lhs].value - value
            rhs = writer.matrix(*value.shape, difference.terms.items())
        else:
            lhs = writer.matrix(*value.shape, value.terms.items())
            rhs = writer.add("zero", *value.shape)
        first, added = len(self.nodes), len(writer.nodes) - len(self.nodes)
        steps = [*self.content["steps"][: zero - first + 1], ["add", zero]]
        steps = [renumbered(step, lambda index: index + added * (index >= first)) for step in steps]
        content = self.content | {"nodes": writer.nodes, "lhs": lhs, "rhs": rhs, "steps": steps}
        return json.loads(json.dumps(tied(content) if self.rng.random() < 0.5 else content))


class Writer:
    """Appends nodes that spell out normal forms of the checker."""

    def __init__(self, nodes, letters):
        self.nodes = list(nodes)
        self.meanings = list(letters.numbers)

    def add(self, *node):
        if list(node) not in self.nodes:
            self.nodes.append(list(node))
        return self.nodes.index(list(node))

    def letter(self, number):
        op, rows, columns, *rest = self.meanings[number]
        if op == "commutation":
            return self.add(op, rows, columns)
        if op != "symbol":
            return self.add(op, self.matrix(rows, columns, sorted(rest[0])))
        stated = [index for index, node in enumerate(self.nodes) if node[:2] == ["symbol", rest[0]]]
        return stated[0] if stated else self.add("trace", self.add("identity", size(**{rest[0]: 1})))

    def part(self, index, parts):
        blocks = [("identity", part) if i == index else ("zero", part, parts[index]) for i, part in enumerate(parts)]
        return self.add("block", *([self.add(*block)] for block in blocks))

    def word(self, rows, word):
        factors = [self.add("identity", rows)]
        for number, parts, transposed in word:
            factor = self.part(number, parts) if parts else self.letter(number)
            factors.append(self.add("transpose", factor) if transposed else factor)
        return self.add("mul", *factors)

    def matrix(self, rows, columns, terms):
        summands = [self.add("zero", rows, columns)]
        for (scalars, layers), coefficient in terms:
            number = self.add("number", str(coefficient.numerator), str(coefficient.denominator))
            scalar = self.add("mul", number, *(self.word(ONE, word) for word in scalars))
            products = [self.add("kron", *(self.word(size, word) for size, _, word in layer)) for layer in layers]
            summands.append(self.add("scale", scalar, self.add("mul", self.add("identity", rows), *products)))
        return self.add("add", *summands)


def places_in(value, path=()):
    """The path to each entry of nested lists."""
    for index, entry in enumerate(value):
        yield (*path, index)
        if isinstance(entry, list):
            yield from places_in(entry, (*path, index))


def mutated(content, rng):
    """The certificate with one change, mostly in its statement."""
    content = json.loads(json.dumps(content))
    nodes = content["nodes"]
    kind = rng.choice(["entry", "entry", "entry", "node", "name", "size", "assumption", "assumption", "sign", "side"])
    if kind == "entry":
        holder = content[rng.choice(["nodes", "nodes", "steps"])]
        *path, last = rng.choice(list(places_in(holder)))
        for index in path:
            holder = holder[index]
        if type(holder[last]) is int:
            holder[last] += rng.choice([-2, -1, 1])
        elif isinstance(holder[last], str):
            holder[last] = rng.choice([*UNARY, "add", "mul", "kron", "a", "n", "m", "0", "-1"])
        else:
            del holder[last]
    elif kind == "node":
        index = rng.randrange(len(nodes))
        nodes[index] = some_operation(rng, max(index, 1))
    elif kind in ("name", "size"):  # throughout, so that the shapes may still fit
        sizes = [rng.choice(USUAL_SIZES + ODD_SIZES) for _ in range(2)]
        old, new = map(json.dumps, rng.sample(["a", "n", "m", "X"], 2) if kind == "name" else sizes)
        content = json.loads(json.dumps(content).replace(old, new)) if old != "[]" else content
    elif kind == "assumption" and content["assumptions"]:
        content["assumptions"].pop(rng.choice([-1, rng.randrange(len(content["assumptions"]))]))
    elif kind == "sign":
        content["positive"] = [rng.randrange(len(nodes)) for _ in content.get("positive", [0])[1:]]
    else:
        content[rng.choice(["lhs", "rhs"])] = rng.randrange(len(nodes))
    return json.loads(json.dumps(content))


def named_by(conditions):
    sides = itertools.chain(*conditions.equations)
    return [*sides, *conditions.positive, *conditions.invertible, *conditions.not_negative, *conditions.constant_rank]


def meets(instance, conditions):
    """Whether the instance has all that the checker has named. Nothing else is asked of it."""
    try:
        for index in conditions.invertible:
            inverse(instance[index])
        return (
            all(sign(instance[index][0, 0]) in (0, 1) for index in conditions.not_negative)
            and all(_definite(instance[index]) for index in conditions.positive)
            and all(instance.equal(*pair) for pair in conditions.equations)
            and (not conditions.constant_rank or instance._has_constant_ranks())
        )
    except Undefined:
        return False


def instances(statement, conditions, rng):
    """Instances at sizes from 0 to 3. A scalar equals the size of its name only if a condition says so."""
    names, all_sizes = statement.size_names, statement.sizes
    of_letters = statement.sizes_of(statement.having("symbol"))
    choices = list(itertools.product(range(4), repeat=len(names)))
    for choice in rng.choices(choices, k=8):
        sizes = dict(zip(names, choice, strict=True))
        if any(size_value(size, sizes) < 0 for size in [*conditions.sizes, *of_letters]):
            continue
        instance = Instance(statement, sizes, {})
        if any(size_value(size, sizes) > MOST_ROWS for size in all_sizes):
            continue
        entries = rng.choice([(0, 1), (1, -1, 2), (0, 1, -1, 2, -3, fmpq(1, 2))])
        for index in statement.having("symbol"):
            name, shape = statement.nodes[index][1], instance.shape(index)
            drawn = [fmpq(rng.choice(entries)) for _ in range(shape[0] * shape[1])]
            value = np.array(drawn, object).reshape(shape)
            if index in conditions.positive:
                value = value @ value.T
            instance.values[name] = (
                fmpq(sizes[name]) + 0 * value if index in conditions.scalars_that_are_sizes else value
            )
        if meets(instance, conditions):
            yield instance


def verdict(content):
    """What loading a file does: the certificate that the checker reads, and the conditions that it returns."""
    content = without_leftovers(content)
    return content, checker.check(content)


def forgeries(seeds, reach, proved=(), judge=verdict, module=checker):
    """Each accepted certificate whose identity is false or undefined where its conditions hold.

    ``reach`` counts what was tried. ``proved`` holds certificates of the prover, to be mutated too.
    """
    seen = set()
    for seed in seeds:
        rng = Swarm(seed)
        built = list(Builder(rng, module).certificates())
        originals = built + rng.sample(proved, min(len(proved), 1))
        mutants = [mutated(original, rng) for original in originals for _ in range(2)]
        for origin, candidate in [*(("built", one) for one in built), *(("mutated", one) for one in mutants)]:
            if (key := hash(json.dumps(candidate))) in seen:
                continue
            seen.add(key)
            reach[origin] += 1
            try:
                content, conditions = judge(candidate)
            except (checker.Invalid, module.Invalid):
                continue
            reach[f"{origin} and accepted"] += 1
            statement = Statement.from_json(content)
            evaluated = statement.below(statement.lhs, statement.rhs, *named_by(conditions))
            if evaluated.intersection(statement.having("part")):
                continue  # It has no value here. Only a faulty checker takes it.
            judged = 0
            for instance in instances(statement, conditions, rng):
                judged += 1
                reach["instances with a size 0" if 0 in instance.sizes.values() else "other instances"] += 1
                try:
                    holds = instance.holds()
                except (Undefined, ValueError):  # The latter is numpy's answer to a negative size.
                    holds = False
                if holds is False:
                    yield content
                    break
            if judged:
                reach["evaluated"] += 1
                reach.update({step[1] for step in content["steps"] if step[0] in ("fact", "axiom", "rule")})


if __name__ == "__main__":
    from textbook import TRUE

    import verify

    certificates = [verify.prove(*identity).certificate._content for identity in TRUE.values()]
    end = time.monotonic() + float(sys.argv[1])
    counts = Counter()
    for forgery in forgeries(
        itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()), counts, certificates
    ):
        print("false:", json.dumps(forgery))
    print(json.dumps(counts, indent=1))
