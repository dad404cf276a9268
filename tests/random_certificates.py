"""Certificates that are built and mutated at random.

A certificate is built backwards, so that many are accepted: random nodes, then random steps that the checker takes,
and last a statement that says what one of the zero steps says. A *zero step* is one that is proved to be zero.

The tests choose their seeds for what these find, so the order of the random draws matters.
"""

import inspect
import json
import random
from contextlib import suppress
from fractions import Fraction

from verify import _checker as checker
from verify._checker.axioms import AXIOMS
from verify._checker.rules import RULES
from verify._checker.signs import SEMIDEFINITE, UNKNOWN
from verify._checker.sizes import ONE, size_of
from verify._terms.statement import Statement, renumbered

REFUSALS = (checker.Invalid, KeyError, IndexError, TypeError, ValueError, ZeroDivisionError)
UNARY = ("transpose", "trace", "vec", "det", "pinv", "inverse", "sqrt")
OPERATIONS = ("constant", "commutation", "part", "function", "function", "block", "product", "product")
USUAL_MOVES = ("fact", "identity", "rule", "carry")
OTHER_MOVES = ("operation", "axiom", "gram")
MOVES_PER_PROOF = 40
TRIES_PER_RULE = 12
MOST_SUMMANDS = 12  # In a node. With more, nothing new happens, but the products take long.


def matrix_count(law):
    """How many matrices an axiom or a rule is cited for. One that takes any number of them gets two."""
    _letters, *matrices = inspect.signature(law).parameters.values()
    if matrices[0].kind is inspect.Parameter.VAR_POSITIONAL:
        return 2
    return len(matrices)


MATRIX_COUNTS = {name: matrix_count(law) for name, law in AXIOMS.items()}
MATRIX_COUNTS |= {name: matrix_count(rule.law) for name, rule in RULES.items()}


def size(**coefficients):
    """A size such as n − 1, as size(n=1, one=-1)."""
    return size_of(([] if name == "one" else [name], coefficient) for name, coefficient in coefficients.items())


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
        """One of the swarm's sizes."""
        return self.choice(self.sizes)


def some_operation(rng, count, kinds=None):
    """A node that may stand in a statement or among the steps, after so many others. It need not fit its operands."""

    def earlier():
        if rng.random() < 0.5:
            return rng.randrange(count)
        return max(count - rng.randint(1, 3), 0)

    match rng.choice(rng.operations if kinds is None else kinds):
        case "constant":
            number = ["number", rng.choice(["0", "1", "-1", "2"]), rng.choice(["1", "1", "3"])]
            return rng.choice([number, ["identity", rng.size()], ["zero", rng.size(), rng.size()]])
        case "commutation":
            return ["commutation", rng.size(), rng.size()]
        case "part":  # The second part makes up a size of the swarm, and may have to be negative for that.
            first = rng.size()
            whole = rng.size()
            minus_first = [(names, -coefficient) for names, coefficient in first]
            return ["part", [first, size_of([*whole, *minus_first])], rng.randrange(2)]
        case "function":
            return [rng.choice(UNARY), earlier()]
        case "block":
            return rng.choice([["block", [earlier(), earlier()]], ["block", [earlier()], [earlier()]]])
    return [rng.choice(["add", "mul", "mul", "kron", "scale"]), earlier(), earlier()]


def tied(content):
    """The certificate with an assumption X = X for each node that nothing uses."""
    unused = Statement.from_json(content).unreferenced_nodes()
    ties = [[index, index] for index in sorted(unused)]
    return content | {"assumptions": [*content["assumptions"], *ties]}


def through_json(content):
    """A copy of the certificate as a file would give it."""
    return json.loads(json.dumps(content))


def key_of(node):
    """A number that nodes share if they have one value, and are both proved to be zero or both not."""
    if not hasattr(node, "key"):
        node.key = hash((node.value.shape, frozenset(node.value.summands.items()), node.proved_zero))
    return node.key


def written_length(matrix):
    """The length of a normal form, in the characters that its nested tuples take without their field names."""

    def plain(value):
        return tuple(map(plain, value)) if isinstance(value, tuple) else value

    return len(repr({plain(summand): Fraction(coefficient) for summand, coefficient in matrix.summands.items()}))


class Builder:
    """One random certificate, as ``content``. Its ``proof`` is the checker's, and says what can be added."""

    def __init__(self, rng):
        self.rng = rng
        matrix_names = "XY"[: rng.choice([0, 0, 1, 2])]
        letters = [["symbol", name, rng.size(), rng.size()] for name in matrix_names]
        if rng.random() < 0.2:
            letters.append(["symbol", "n", ONE, ONE])
        scalar = ["symbol", "a", ONE, ONE]
        self.content = {"nodes": [scalar], "lhs": 0, "rhs": 0, "assumptions": [], "names": [], "steps": []}
        self.proof = checker.Proof(self.content)
        for letter in letters:
            self.try_nodes(letter)

    @property
    def nodes(self):
        """The nodes of the statement."""
        return self.content["nodes"]

    def certificates(self):
        """For some zero steps of a random proof, a certificate whose statement says what that step says."""
        for _ in range(self.rng.randint(1, 2)):  # These nodes bring sizes of their own.
            self.try_nodes(some_operation(self.rng, 1, ("constant", "commutation", "commutation", "part", "part")))
        for _ in range(self.rng.choice([1, 3, 9])):
            self.grow_statement()
        for _ in range(MOVES_PER_PROOF):
            with suppress(*REFUSALS):
                self.grow_proof()
        for index in self.telling_zero_steps():
            yield self.concluded(index)

    # The statement

    def try_statement(self, **changes):
        """Change these entries of the certificate, if the checker takes the result and its last node is short."""
        with suppress(*REFUSALS):
            proof = checker.Proof(tied(self.content | changes))
            if len(proof.nodes[-1].value.summands) <= MOST_SUMMANDS:
                self.content = self.content | changes
                self.proof = proof

    def try_nodes(self, *nodes):
        """Append these nodes to the statement, if the checker takes them."""
        self.try_statement(nodes=[*self.nodes, *nodes])

    def grow_statement(self):
        """Try to add a random node, equation or sign."""
        rng = self.rng
        count = len(self.nodes)
        first, second, _ = [rng.randrange(count) for _ in range(3)]
        match rng.choice(["node"] * 6 + ["root of a square", "root of a square", "differential", "equation", "sign"]):
            case "node":
                self.try_nodes(some_operation(rng, count))
            case "root of a square":
                scalar = rng.choice([0, first])
                self.try_nodes(["mul", scalar, scalar], ["sqrt", count])
            case "differential":
                letter = first % 3  # The letters are the first nodes.
                self.try_nodes(["differential", count - 1, [[letter, second]]])
            case "equation":
                self.try_statement(assumptions=[*self.content["assumptions"], [first, second]])
            case "sign":
                self.try_statement(positive=[*self.content.get("positive", []), first])

    # The steps

    def step(self, *step):
        """Take the step, and give its index. It raises one of the refusals if the checker does not take it."""
        self.proof.step(*step)
        self.content["steps"].append(list(step))
        return len(self.proof.nodes) - 1

    def distinct_nodes(self, condition):
        """The short nodes that meet the condition. Equal ones count once, lest what a proof repeats crowd the rest."""
        by_key = {
            key_of(node): index
            for index, node in enumerate(self.proof.nodes)
            if len(node.value.summands) <= MOST_SUMMANDS and condition(node)
        }
        return list(by_key.values())

    def some_node(self, condition=lambda node: True):
        """The index of a random short node that meets the condition."""
        return self.rng.choice(self.distinct_nodes(condition))

    def matrices_for(self, name):
        """As many random nodes as that axiom or rule takes."""
        return [self.some_node() for _ in range(MATRIX_COUNTS[name])]

    def grow_proof(self):
        """Make one random move, of one or two steps."""
        rng = self.rng
        match rng.choice(rng.moves):
            case "operation":
                self.step(*some_operation(rng, len(self.proof.nodes)))
            case "axiom":
                name = rng.choice(list(AXIOMS))
                self.step("axiom", name, *self.matrices_for(name))
            case "identity":  # Rules need nodes whose sign shows, as those of this move and the next do.
                self.step("trace", self.step("identity", rng.size()))
            case "gram":
                outer = self.some_node()
                middle = self.some_node(lambda node: node.sign >= SEMIDEFINITE)
                self.step("mul", self.step("transpose", outer), middle, outer)
            case "fact":
                self.cite_fact()
            case "rule":
                self.cite_rule()
            case "carry":
                self.carry_zero()

    def cite_fact(self):
        """Cite a random fact."""
        kind = self.rng.choice(["assumption", "parts", "square", "square", "left_inverse", "right_inverse"])
        if kind == "assumption":
            subject = self.rng.randrange(len(self.content["assumptions"]))
        elif kind == "parts":
            subject = [self.rng.size(), self.rng.size()]
        else:
            operation = "sqrt" if kind == "square" else "inverse"
            subject = self.some_node(lambda node: node.operation == operation)
        self.step("fact", kind, subject)

    def uses_of(self, name):
        """Random arguments of a rule, each with its implication. A few lack the signs that the rule needs."""
        rule = RULES[name]
        needed_signs = [*rule.signs, *[UNKNOWN] * (MATRIX_COUNTS[name] - len(rule.signs))]
        signs = [self.rng.choice([sign] * 7 + [UNKNOWN]) for sign in needed_signs]
        pools = [self.distinct_nodes(lambda node, sign=sign: node.sign >= sign) for sign in signs]
        if not all(pools):
            return
        for arguments in {tuple(map(self.rng.choice, pools)) for _ in range(TRIES_PER_RULE)}:
            values = [self.proof.nodes[index].value for index in arguments]
            with suppress(checker.Invalid):
                yield arguments, rule.law(self.proof.letters, *values)

    def cite_rule(self):
        """Seek a use whose premise is at hand and whose conclusion is new. Failing that, offer any zero step."""
        zero_steps = self.distinct_nodes(lambda node: node.proved_zero)
        proved = [self.proof.nodes[index].value for index in zero_steps]
        names = self.rng.sample(list(RULES), 3)
        for name in names:
            for arguments, (premise, conclusion) in self.uses_of(name):
                if not conclusion.summands or conclusion in proved:
                    continue
                if premise in proved:
                    self.step("rule", name, zero_steps[proved.index(premise)], *arguments)
                    return
                if not premise.summands:
                    self.step("rule", name, self.step("zero", *premise.shape), *arguments)
                    return
        self.step("rule", names[-1], self.rng.choice(zero_steps), *self.matrices_for(names[-1]))

    def carry_zero(self):
        """Put a zero step into a product, a trace, a vec or a transpose."""
        zero = self.some_node(lambda node: node.proved_zero and node.value.summands)
        rows = self.proof.nodes[zero].value.rows
        kind = self.rng.choice(["sandwich", "sandwich", "product", "linear"])
        if kind == "linear":
            self.step(self.rng.choice(["trace", "vec", "transpose"]), zero)
            return
        outer = self.some_node(lambda node: node.value.rows == rows and not node.proved_zero)
        factors = [self.step("transpose", outer), zero]
        if kind == "sandwich":
            factors.append(outer)
        self.step("mul", *factors)

    # The conclusion

    def telling_zero_steps(self):
        """The indices of the shortest zero step, of one for each rule that was used, and of a random one."""
        first_step = len(self.nodes)
        earliest = {}
        for index in reversed(range(first_step, len(self.proof.nodes))):
            node = self.proof.nodes[index]
            if node.proved_zero and 0 < len(node.value.summands) <= MOST_SUMMANDS:
                earliest[key_of(node)] = index
        # What is false shows most plainly in a short result.
        by_length = sorted(earliest.values(), key=lambda index: written_length(self.proof.nodes[index].value))
        by_rule = {}
        for index in by_length:
            match self.content["steps"][index - first_step]:
                case ["rule", name, *_]:
                    by_rule[name] = index
        at_random = self.rng.sample(by_length, min(len(by_length), 1))
        return {*by_length[:1], *by_rule.values(), *at_random}

    def concluded(self, zero):
        """The certificate of X = X − Z for the zero step Z. X is a node of the statement, or else Z itself."""
        speller = Speller(self.nodes, self.proof.letters)
        Z = self.proof.nodes[zero].value
        first_step = len(self.nodes)
        of_same_shape = [index for index in range(first_step) if self.proof.nodes[index].value.shape == Z.shape]
        if of_same_shape and self.rng.random() < 0.5:
            lhs = self.rng.choice(of_same_shape)
            difference = self.proof.nodes[lhs].value - Z
            rhs = speller.matrix(*Z.shape, difference.summands.items())
        else:
            lhs = speller.matrix(*Z.shape, Z.summands.items())
            rhs = speller.add("zero", *Z.shape)
        added = len(speller.nodes) - first_step

        def new_index(index):
            return index if index < first_step else index + added

        steps = [*self.content["steps"][: zero - first_step + 1], ["add", zero]]
        steps = [renumbered(step, new_index) for step in steps]
        content = self.content | {"nodes": speller.nodes, "lhs": lhs, "rhs": rhs, "steps": steps}
        return through_json(tied(content) if self.rng.random() < 0.5 else content)


class Speller:
    """Appends nodes that spell out normal forms of the checker. Each method gives the index of its result."""

    def __init__(self, nodes, letters):
        self.nodes = list(nodes)
        self.definitions = list(letters.numbers)

    def add(self, *node):
        """The node, which is appended unless it is there."""
        if list(node) not in self.nodes:
            self.nodes.append(list(node))
        return self.nodes.index(list(node))

    def letter(self, number):
        """The letter with that number. A symbol that the statement lacks is a size, which is written as tr I."""
        definition = self.definitions[number]
        if definition.operation == "commutation":
            return self.add("commutation", definition.rows, definition.columns)
        if definition.operation != "symbol":
            return self.add(
                definition.operation, self.matrix(definition.rows, definition.columns, sorted(definition.argument))
            )
        for index, node in enumerate(self.nodes):
            if node[:2] == ["symbol", definition.name]:
                return index
        return self.add("trace", self.add("identity", size(**{definition.name: 1})))

    def part(self, position, partition):
        """A column block of an identity, as a block matrix: a statement may hold no node "part"."""
        width = partition[position]
        rows = []
        for row, height in enumerate(partition):
            block = self.add("identity", width) if row == position else self.add("zero", height, width)
            rows.append([block])
        return self.add("block", *rows)

    def word(self, rows, word):
        """The product of the atoms of a word."""
        factors = [self.add("identity", rows)]
        for atom in word:
            factor = self.part(atom.number, atom.partition) if atom.partition else self.letter(atom.number)
            factors.append(self.add("transpose", factor) if atom.transposed else factor)
        return self.add("mul", *factors)

    def layer(self, layer):
        """The Kronecker product of the words of a layer."""
        return self.add("kron", *(self.word(slot.rows, slot.word) for slot in layer))

    def matrix(self, rows, columns, summands):
        """The sum of these summands, each of which comes with its coefficient."""
        nodes = [self.add("zero", rows, columns)]
        for summand, coefficient in summands:
            number = self.add("number", str(coefficient.numerator), str(coefficient.denominator))
            scalar = self.add("mul", number, *(self.word(ONE, word) for word in summand.scalars))
            layers = [self.layer(layer) for layer in summand.layers]
            nodes.append(self.add("scale", scalar, self.add("mul", self.add("identity", rows), *layers)))
        return self.add("add", *nodes)


def places_in(value, path=()):
    """The path to each entry of nested lists."""
    for index, entry in enumerate(value):
        yield (*path, index)
        if isinstance(entry, list):
            yield from places_in(entry, (*path, index))


def change_an_entry(nodes, rng):
    """Change one number or word anywhere in the nodes, or delete one list."""
    *path, position = rng.choice(list(places_in(nodes)))
    holder = nodes
    for index in path:
        holder = holder[index]
    if type(holder[position]) is int:
        holder[position] += rng.choice([-2, -1, 1])
    elif isinstance(holder[position], str):
        holder[position] = rng.choice([*UNARY, "add", "mul", "kron", "a", "n", "m", "0", "-1"])
    else:
        del holder[position]


def replaced_throughout(content, old, new):
    """The certificate with one name or size in the place of another everywhere, so that the shapes may still fit."""
    if old == size():  # In JSON, the size 0 looks like any other empty list.
        return content
    return json.loads(json.dumps(content).replace(json.dumps(old), json.dumps(new)))


def mutated(content, rng):
    """The certificate with one change, mostly in its statement."""
    content = through_json(content)
    nodes = content["nodes"]
    kind = rng.choice(["entry", "entry", "entry", "node", "name", "size", "assumption", "assumption", "sign", "side"])
    if kind == "entry":
        change_an_entry(content[rng.choice(["nodes", "nodes", "steps"])], rng)
    elif kind == "node":
        index = rng.randrange(len(nodes))
        nodes[index] = some_operation(rng, max(index, 1))
    elif kind in ("name", "size"):
        sizes = [rng.choice(USUAL_SIZES + ODD_SIZES) for _ in range(2)]
        old, new = rng.sample(["a", "n", "m", "X"], 2) if kind == "name" else sizes
        content = replaced_throughout(content, old, new)
    elif kind == "assumption" and content["assumptions"]:
        content["assumptions"].pop(rng.choice([-1, rng.randrange(len(content["assumptions"]))]))
    elif kind == "sign":
        one_fewer = len(content.get("positive", [])) - 1
        content["positive"] = [rng.randrange(len(nodes)) for _ in range(one_fewer)]
    else:
        content[rng.choice(["lhs", "rhs"])] = rng.randrange(len(nodes))
    return through_json(content)
