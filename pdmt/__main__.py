"""``python -m pdmt``, which is the command ``pdmt``."""

import sys

from pdmt.cli._main import main

if __name__ == "__main__" and (status := main()):
    sys.exit(status)
