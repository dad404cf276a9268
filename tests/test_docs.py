"""The examples of the docstrings and of the manual.

In a page, a block marked ``file=NAME`` is saved under that name, a ``python`` block runs (as a doctest if it has
prompts), and a ``console`` block runs command by command; "..." in the output stands for anything. A ``diff``
block marked ``edit=PATH`` is applied to a copy of the library, for the console block that follows it.

Starting Python takes longer than most commands do. So only the first example of each subcommand gets a process of its
own, which shows that it imports all that it needs.
"""

import doctest
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest
from outside import ROOT

import eils
import verify
from verify._properties.library import GROUPS, named_properties

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PROGRAMS = {"eils": [sys.executable, "-m", "eils"], "eils-verify": [sys.executable, "-m", "verify"]}
WITH_EXAMPLES = [
    module.name
    for package in (eils, verify)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if ">>>" in Path(find_spec(module.name).origin).read_text("utf-8")
]


@pytest.mark.parametrize("name", ["eils", *WITH_EXAMPLES])
def test_docstrings(name):
    result = doctest.testmod(import_module(name), optionflags=FLAGS)
    assert result.attempted
    assert not result.failed


def _first_examples():
    """The page and the command line of the first example of each subcommand."""
    first_examples = {}
    for page in PAGES:
        for line, subcommand in re.findall(r"^\$ ((\S+ \S+).*)", page.read_text("utf-8"), re.M):
            first_examples.setdefault(subcommand, (page, line))
    return set(first_examples.values())


FIRST_EXAMPLES = _first_examples()


def _run_process(program, *arguments):
    if program not in PROGRAMS and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    command = [*PROGRAMS.get(program, [program]), *arguments]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"})
    return SimpleNamespace(status=result.returncode, out=result.stdout, err=result.stderr)


def _run_console(page, block, commands):
    """Run the lines of a block. ``commands`` has the function that runs each of our programs in this process."""
    has_edited_copy = Path("eils").exists()
    for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        program, *arguments = shlex.split(line, comments=True)
        if program not in commands or has_edited_copy or (page, line) in FIRST_EXAMPLES:
            result = _run_process(program, *arguments)
        else:
            result = commands[program](*arguments)
        assert result.status == ("# exit status 1" in line), (line, result.out, result.err)
        shown = result.out
        if expected and not shown:  # A command that only writes a file says so on standard error, after its progress.
            shown = result.err.splitlines(keepends=True)[-1]
        assert doctest.OutputChecker().check_output(expected, shown, FLAGS), f"{line}\n{shown}"


def _edit_a_copy(name, block):
    """The commands run here, so they import this copy before the installed library."""
    shutil.copytree(ROOT / "eils", "eils")
    right, wrong = (line[1:] for line in block.splitlines())
    source = Path(name).read_text("utf-8")
    assert source.count(right) == 1
    Path(name).write_text(source.replace(right, wrong), "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, eils_command, verify_command):
    text = page.read_text("utf-8")
    names = {}
    assert text.startswith("# ")
    for language, name, block in re.findall(r"^```(\w*)(?: (?:file|edit)=(\S+))?\n(.*?)^```", text, re.M | re.S):
        if language == "diff":
            _edit_a_copy(name, block)
        elif name:
            Path(name).write_text(block, "utf-8")
        elif language == "console":
            _run_console(page, block, {"eils": eils_command, "eils-verify": verify_command})
            shutil.rmtree("eils", ignore_errors=True)
        elif language == "python":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert example.examples
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed
            names = example.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_source_files_exist(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        linked_text = (page.parent / target).read_text("utf-8") if target else text
        headings = re.findall(r"^#+ (.*)", linked_text, re.M)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings)]
    sources = [path.as_posix() for top in ("eils", "verify", "proofs", "tests") for path in (ROOT / top).rglob("*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert any(source.endswith(f"/{name}") for source in sources), name


def test_the_table_of_equations_is_what_the_claims_give(verify_command):
    result = verify_command("prove", "--table", "--jobs", 1)  # The tests keep all cores busy already.
    assert result.status == 0
    assert (ROOT / "docs" / "equations.md").read_text("utf-8").endswith(result.out)


def test_the_manual_has_every_public_name_and_the_readme_every_page():
    api, readme = (path.read_text("utf-8") for path in (ROOT / "docs" / "api.md", PAGES[0]))
    for package in (eils, verify):
        assert not [name for name in package.__all__ if f"`{name}" not in api]
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]


def test_the_manual_names_the_groups_of_properties_and_those_without_a_sparse_twin():
    text = (ROOT / "docs" / "properties.md").read_text("utf-8")
    assert re.findall(r"^\| `(\w+)` \|", text.partition("## What it covers")[2], re.M) == list(GROUPS)
    without_twin = re.findall(r"`(\w+)`", re.search(r"have no twin: (.*?)\.", text, re.S)[1])
    assert without_twin == [tested.name for tested in named_properties() if not tested.twin]
