"""``python -m degradlib``."""

from degradlib.cli import main

if __name__ == "__main__":
    main()
