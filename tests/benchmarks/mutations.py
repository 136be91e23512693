"""Would the tests notice a mistake? `python -m tests.benchmarks.mutations [--seed N]`.

Random mutations are planted one at a time in a temporary copy of the project. Each meets the tests
that run its line, the quickest first, until one fails or the time is up. Survivors are printed as
diffs. It needs Linux or macOS, and the extras `test` and `benchmark`.

The mutations are cosmic-ray's, and the lines that each test runs are coverage.py's. cosmic-ray's
own runner is not used, because it starts one fixed test command for every mutation, and the suite
takes minutes. mutmut chooses tests by function, but leaves out decorated functions, such as
properties.
"""

import argparse
import difflib
import hashlib
import importlib
import json
import multiprocessing
import os
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import attrs
import coverage
import hypothesis
import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

PROJECT = Path(__file__).parents[2]
CACHE = PROJECT / "build" / "mutations"

FIGURES = ["answers", "facts", "invoice", "offers", "periods", "settlement", "week"]
MUTATED = [
    *(f"energyproc/{layer}/**/*.py" for layer in ("domain", "lowering", "solving")),
    *(f"energyproc/app/report/{module}.py" for module in FIGURES),
]
FOLDERS = ["domain", "lowering", "solving", "app/report", "app/cli", "app/casefile", "released"]
STUDIES = ["break_even", "stresses", "studies", "time_limits"]  # the rest start worker processes
TESTS = [
    *(f"tests/{folder}/**/test_*.py" for folder in FOLDERS),
    *(f"tests/studies/test_{name}.py" for name in STUDIES),
    "tests/testing/test_invariants.py",
    "tests/test_plugins.py",
    "tests/test_slips.py",
]
DECLARATIONS = ("tests/domain/test_declarations.py", "tests/released/test_surface.py")
"""These inspect classes and signatures, so they test a file without running its functions."""

# Only slips that a person could make. Most of cosmic-ray's others, such as `>>` for `+`, raise a
# TypeError at once, and would flatter the score.
SLIPS = re.compile(
    r"ReplaceBinaryOperator_((Add|Sub|Mul|Div)_(Add|Sub|Mul|Div)|Bit(And|Or)_Bit(And|Or))"
    r"|ReplaceComparisonOperator_([LG]tE?_[LG]tE?|Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is)"
    r"|ReplaceUnaryOperator_Delete_(USub|Not|Invert)"
    r"|Replace(True|False|And|Or|Break|Continue)With\w+"
    r"|AddNot|NumberReplacer|ZeroIterationForLoop"
)
OPERATORS = [OperatorProvider()[name]() for name in OperatorProvider() if SLIPS.fullmatch(name)]

# Loaded once, before the processes fork.
LIBRARIES = [
    "holidays",
    "jinja2",
    "matplotlib.figure",
    "ortools.math_opt.python.mathopt",
    "pandas",
    "scipy.optimize",
    "scipy.stats",
    "typer",
]


@attrs.frozen
class Mutation:
    path: str
    line: int
    operator: object
    occurrence: int
    lines: range
    """A test that runs one of these lines may notice the mutation."""


@attrs.frozen
class Test:
    name: str
    seconds: float
    lines: dict
    """The lines that it runs, by the path of their file."""


def matching(patterns):
    return sorted(path.as_posix() for pattern in patterns for path in Path().glob(pattern))


def lineage(node):
    while node.parent:
        yield node
        node = node.parent


def is_annotation(node):
    before = node.get_previous_sibling()
    follows_colon = before == ":" and node.parent.type in ("tfpdef", "annassign")
    return follows_colon or before == "->"


def lines_that_show(node):
    """The lines of the statement around `node`, or all the file's if it runs only on import."""
    blocks = [part for part in lineage(node) if part.type == "suite"]
    if not any(block.parent.type == "funcdef" for block in blocks):
        return range(1, node.get_root_node().end_pos[0] + 1)
    compound = ("suite", "if_stmt", "while_stmt", "for_stmt", "with_stmt")
    statement = next(part for part in lineage(node) if part.parent.type in compound)
    return range(statement.start_pos[0], statement.get_last_leaf().line + 1)


def places(path):
    """For each place in a file that can be mutated, the list of its mutations."""
    occurrences = Counter()
    for node in ast_nodes(get_ast(Path(path).read_text())):
        mutations = []
        for operator in OPERATORS:
            for (line, _), _ in operator.mutation_positions(node):
                lines = lines_that_show(node)
                mutations.append(Mutation(path, line, operator, occurrences[operator], lines))
                occurrences[operator] += 1
        if mutations and not any(map(is_annotation, lineage(node))):
            yield mutations


def draw(seed):
    """One mutation for each place, in random order. Every place is as likely as any other."""
    rng = random.Random(seed)
    drawn = [rng.choice(mutations) for path in matching(MUTATED) for mutations in places(path)]
    rng.shuffle(drawn)
    return drawn


def in_a_process(function, *arguments):
    """Call a function in a silent process that imports the copy afresh. Give its exit code."""

    def start():
        os.setsid()
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        with suppress(ValueError):  # macOS has no such limit
            resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))
        for name in [name for name in sys.modules if name.partition(".")[0] == "tests"]:
            del sys.modules[name]
        sys.path[0] = os.environ["PYTHONPATH"] = os.getcwd()
        os._exit(function(*arguments))

    process = multiprocessing.get_context("fork").Process(target=start)
    process.start()
    try:
        process.join()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # with any workers that a test left behind
    return process.exitcode


class Recorder:
    """A pytest plugin that notes the lines and the processor time of each test that passes.

    A fixture that tests share has a context of its own, which counts for each of them.
    """

    def __init__(self):
        self.coverage = coverage.Coverage(data_file=None, include=[f"{Path.cwd()}/energyproc/*"])
        self.contexts = [""]
        self.seconds = Counter()
        self.passed = {}

    def within(self, context):
        self.contexts.append(context)
        self.coverage.switch_context(context)
        started = time.process_time()
        try:
            return (yield)
        finally:
            self.seconds[context] += time.process_time() - started
            self.contexts.pop()
            self.coverage.switch_context(self.contexts[-1])

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef, request):
        is_shared = fixturedef.scope != "function"
        return (yield from self.within(fixturedef.argname if is_shared else request.node.nodeid))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        result = yield from self.within(item.nodeid)
        self.passed[item.nodeid] = ["", item.nodeid, *item.fixturenames]
        return result

    def tests(self):
        data = self.coverage.get_data()
        lines = defaultdict(lambda: defaultdict(list))
        for file in data.measured_files():
            path = Path(file).relative_to(Path.cwd()).as_posix()
            for line, contexts in data.contexts_by_lineno(file).items():
                for context in contexts:
                    lines[context][path].append(line)
        for name, contexts in self.passed.items():
            run = defaultdict(list)
            for context in contexts:
                for path, numbers in lines[context].items():
                    run[path] += numbers
            yield Test(name, sum(self.seconds[context] for context in contexts), dict(run))


def record(test_file, target):
    # Imported first, so that no test is charged for it or seems to use every module.
    for path in matching(MUTATED):
        importlib.import_module(path.removesuffix(".py").replace("/", "."))
    os.environ["ENERGYPROC_EXAMPLES"] = "10"  # enough to see where a property test goes
    recorder = Recorder()
    with recorder.coverage.collect():
        code = pytest.main([test_file, "--tb=no"], plugins=[recorder])
    unfinished = target.with_suffix(".part")
    unfinished.write_text(json.dumps([attrs.asdict(test) for test in recorder.tests()]))
    unfinished.replace(target)
    return code


def recorded_tests():
    """All tests, the quickest first. A file is recorded again when it or the package changes."""
    CACHE.mkdir(parents=True, exist_ok=True)
    package = b"".join(Path(path).read_bytes() for path in matching(["energyproc/**/*.py"]))
    tests = []
    for test_file in matching(TESTS):
        digest = hashlib.sha256(package + Path(test_file).read_bytes()).hexdigest()
        cached = CACHE / f"{Path(test_file).stem}-{digest[:16]}.json"
        if not cached.exists():
            print(f"Recording {test_file}", flush=True)
            if in_a_process(record, test_file, cached):
                print("  Its tests that do not pass are left out.")
        tests += [Test(**fields) for fields in json.loads(cached.read_text())]
    return sorted(tests, key=lambda test: test.seconds)


class Runner:
    """A pytest plugin that runs the given tests in their order, for about `seconds`."""

    def __init__(self, tests, seconds):
        self.tests = tests
        self.seconds = seconds

    def pytest_runtestloop(self, session):
        items = {item.nodeid: item for item in session.items}
        tests = [test for test in self.tests if test.name in items]
        deadline = time.process_time() + self.seconds
        for test, following in zip(tests, [*tests[1:], None], strict=False):
            if session.testsfailed or time.process_time() > deadline:
                break
            Path("last_test").write_text(test.name)
            # Either signal ends the process, so an endless loop or wait counts as a failure.
            patience = 10 + 5 * test.seconds
            signal.setitimer(signal.ITIMER_PROF, patience)
            signal.alarm(round(10 * patience))
            next_item = items[following.name] if following else None
            session.config.hook.pytest_runtest_protocol(item=items[test.name], nextitem=next_item)
        return True


def first_failure(tests, seconds):
    """The first of `tests` that fails, or None."""
    if not tests:
        return None

    def run():
        signal.setitimer(signal.ITIMER_PROF, 60)
        files = dict.fromkeys(test.name.partition("::")[0] for test in tests)
        return pytest.main([*files, "--tb=no"], plugins=[Runner(tests, seconds)])

    Path("last_test").write_text(tests[0].name)  # stands if the package cannot be imported
    if not in_a_process(run):
        return None
    last = Path("last_test").read_text()
    return next(test for test in tests if test.name == last)


def rewrite(path, text):
    """Python would take the old bytecode for a file of the same size, written in that second."""
    Path(path).write_text(text)
    Path(importlib.util.cache_from_source(path)).unlink(missing_ok=True)


def trial(mutation, tests, seconds):
    """Print what becomes of a mutation, and say whether it is caught."""
    original = Path(mutation.path).read_text()
    mutated = mutate_code(original, mutation.operator, mutation.occurrence)
    lines = set(mutation.lines)
    is_declaration = 1 in lines
    covering = [
        test
        for test in tests
        if lines.intersection(test.lines.get(mutation.path, ()))
        or (is_declaration and test.name.startswith(DECLARATIONS))
    ]
    while True:
        rewrite(mutation.path, mutated)
        failed = first_failure(covering, seconds)
        rewrite(mutation.path, original)
        if not failed:
            break
        if not first_failure([failed], seconds):
            print(f"caught by {failed.name}", flush=True)
            return True
        covering.remove(failed)  # it fails without the mutation too, and so shows nothing
    total = sum(test.seconds for test in covering)
    print(f"SURVIVED. Its line has {len(covering)} tests, which take {total:.0f} s.")
    diff = difflib.unified_diff(original.splitlines(), mutated.splitlines(), lineterm="")
    print(*list(diff)[2:], sep="\n", flush=True)
    return False


def benchmark(options):
    for library in LIBRARIES:
        importlib.import_module(library)
    sys.dont_write_bytecode = False
    os.environ.pop("ENERGYPROC_REFERENCE", None)  # so that anyone can get the same score
    # The tests' own profile inherits this. To shrink a failing example would only take time.
    hypothesis.settings.register_profile("unshrunk", phases=["explicit", "generate"])
    hypothesis.settings.load_profile("unshrunk")

    tests = recorded_tests()
    drawn = draw(options.seed)
    counted = [number for number in range(len(drawn)) if number not in options.equivalent]
    numbers = options.only or counted[: options.count]
    caught = 0
    for number in numbers:
        print(f"{number:3} {drawn[number].path}:{drawn[number].line} ", end="", flush=True)
        caught += trial(drawn[number], tests, options.seconds)
    print(f"Seed {options.seed}: {caught} of {len(numbers)} caught, {caught / len(numbers):.0%}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("?")[0] + "?")
    numbers = {"type": int, "nargs": "+", "default": [], "metavar": "NUMBER"}
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=40, help="how many mutations to plant")
    parser.add_argument("--seconds", type=float, default=20, help="processor time for each")
    parser.add_argument("--equivalent", help="replace these by the next ones drawn", **numbers)
    parser.add_argument("--only", help="plant only these", **numbers)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="mutations") as folder:
        left_out = shutil.ignore_patterns(".*", "build", "__pycache__")
        shutil.copytree(PROJECT, folder, ignore=left_out, dirs_exist_ok=True)
        os.chdir(folder)
        benchmark(options)


if __name__ == "__main__":
    main()
