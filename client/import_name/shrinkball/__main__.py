"""The `shrinkball` command, with the server's commands if they are installed."""

import sys

from shrinkball._packages import installed, load


def main() -> int:
    return load("app.cli").main() if installed("app") else load("client._cli").run("shrinkball")


if __name__ == "__main__":
    sys.exit(main())
