"""``python -m nonlin.cli`` is the ``nonlin`` command."""

from nonlin.cli.main import main

if __name__ == "__main__":
    main()
