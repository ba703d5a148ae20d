"""`python -m ibmcpp` is the `ibmcpp` command."""

import sys

from ibmcpp._cli import main

if __name__ == "__main__":
    sys.exit(main())
