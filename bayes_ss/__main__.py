"""`python -m bayes_ss` is the `bayes-ss` command."""

import sys

from bayes_ss.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
