"""The `dynvis` program, as `pip install` provides it."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, and exits with its code."""
    # Python's own handler would act only once the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.program(["dynvis", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
