"""An engine is refused where the floating-point unit is not in its default mode."""

import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"),
    reason="the layout of fenv_t used here is that of Linux on x86-64",
)

# The last word of fenv_t is the MXCSR register.
SCRIPT = """
import ctypes, sys
from certopt.engines.selection import make_engine
from certopt.runtime.errors import CertoptError

libm, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
libm.fegetenv(environment)
environment[7] |= int(sys.argv[1])
libm.fesetenv(environment)
try:
    make_engine("mpmath")
    print("accepted")
except CertoptError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("bits", "answer"),
    [
        pytest.param(0, "accepted", id="default"),
        pytest.param(0x2000, "rounding mode", id="downward"),
        pytest.param(0x4000, "rounding mode", id="upward"),
        pytest.param(0x6000, "rounding mode", id="toward zero"),
        pytest.param(0x8000, "subnormal", id="flush to zero"),
        pytest.param(0x0040, "subnormal", id="denormals are zero"),
    ],
)
def test_a_changed_mode_is_refused(bits, answer):
    command = [sys.executable, "-c", SCRIPT, str(bits)]
    assert answer in subprocess.run(command, capture_output=True, text=True, check=True).stdout
