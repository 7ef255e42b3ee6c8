"""`python -m maxent` is the `maxent` command."""

import sys

from maxent._cli import main

if __name__ == "__main__":
    sys.exit(main())
