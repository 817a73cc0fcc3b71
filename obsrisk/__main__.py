"""``python -m obsrisk``."""

from obsrisk.cli import main

if __name__ == "__main__":
    main()
