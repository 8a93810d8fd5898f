"""`python -m hybridload`."""

import sys

from hybridload.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
