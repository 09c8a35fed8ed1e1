"""`python -m orecast` is the `orecast` command."""

import sys

from orecast.cli import main

if __name__ == "__main__":
    sys.exit(main())
