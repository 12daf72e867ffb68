"""`python -m fixbeat_tools` is the `fixbeat` command."""

import sys

from fixbeat_tools.cli import main

if __name__ == "__main__":
    sys.exit(main())
