"""A cached kernel loads without the rest of the compiler."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.compiled

SCRIPT = """
import sys
import numpy as np
from tiercut_solvers.compiled import kernel

@kernel
def doubled(values):
    return values[::-1].copy() * 2

@kernel
def total(values):
    return np.cumsum(doubled(values))[-1]

print(*doubled(np.array([3, 1])), "numba.np.linalg" in sys.modules)
if sys.argv[1:]:
    print(total(np.array([3, 1])))
"""


def test_a_cached_kernel_needs_no_compiler_and_another_can_still_be_compiled(tmp_path):
    (script := tmp_path / "kernels.py").write_text(SCRIPT)

    def run(*arguments):
        return subprocess.check_output([sys.executable, script, *arguments], text=True).split()

    assert run() == ["2", "6", "True"]
    assert run("more") == ["2", "6", "False", "8"]
