"""`python -m payoffs` is the command `mellin`."""

import sys

from payoffs.cli import main

if __name__ == "__main__":
    sys.exit(main())
