"""A seed decides which cases are drawn, whatever other code is loaded."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import literals
from verify._checking.hunting import _run_hypothesis

drawn = []
_run_hypothesis(lambda data: drawn.append(data.hex()), seed=0, most_draws=100)
print(drawn)
"""


def test_the_literals_of_a_users_module_do_not_change_the_draws():
    outputs = []
    for literals in ([], [b"x" * length for length in range(1, 60)]):
        Path("literals.py").write_text(f"LITERALS = {literals}")
        command = [sys.executable, "-B", "-c", SCRIPT]
        outputs.append(subprocess.run(command, capture_output=True, check=True).stdout)
    assert outputs[0] == outputs[1]
