"""The cache of compiled kernels, tried on a kernel that compiles at once."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from certopt.engines.fast.compilation import compiled

@compiled("f8(f8)")
def doubled(x):
    return 2 * x

print(doubled(2.0))
"""


def compiles(folder, **settings):
    (folder / "kernel.py").exists() or (folder / "kernel.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | settings
    command = [sys.executable, folder / "kernel.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout == "4.0\n", done.stderr
    return "compiling" in done.stderr


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_compiled_again(suffix, tmp_path):
    assert compiles(tmp_path)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:9])
    assert compiles(tmp_path) and not compiles(tmp_path)


def test_kernels_compile_even_where_numba_is_switched_off(tmp_path):
    assert compiles(tmp_path, NUMBA_DISABLE_JIT="1")
