"""``python -m qlink_lib`` is ``qlink``."""

from .cli import main

if __name__ == "__main__":
    main()
