"""Where warnings point."""

from pathlib import Path

import pytest

import eils
from eils._support.errors import warn


def test_a_script_whose_path_begins_like_the_package_is_not_taken_for_a_part_of_it():
    script = f"{Path(eils.__file__).parent}_trial.py"
    with pytest.warns(UserWarning, match="a doubt") as issued:
        exec(compile("warn('a doubt')", script, "exec"), {"warn": warn})
    assert issued[0].filename == script
