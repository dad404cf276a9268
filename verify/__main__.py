"""``python -m verify`` is the ``eils-verify`` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
