"""The `tetens` command."""

import signal
import sys

from ._core import run_command


def main() -> None:
    # The command has its own way to end on Ctrl-C, which leaves no half-written file.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(run_command(["tetens", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
