"""What a test may need from the machine. Where that is absent it skips; in CI it fails."""

import os
import shutil

import pytest

from tiercut_solvers.milp import cbc_executable


def absent(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI must provide it")
    pytest.skip(reason)


def need_program(name):
    return shutil.which(name) or absent(f"{name} is not on PATH")


def need_solver(name):
    if name == "cbc" and cbc_executable() is None:
        absent("CBC is not installed")
    return name
