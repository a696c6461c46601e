"""``python -m lspc``."""

from lspc.cli import main

if __name__ == "__main__":
    main()
