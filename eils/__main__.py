"""``python -m eils`` is the ``eils`` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
