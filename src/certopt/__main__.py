import sys

from certopt.cli import run_command

sys.exit(run_command())
