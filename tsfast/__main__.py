"""Runs the command as `python -m tsfast`."""

from tsfast.cli import main

raise SystemExit(main())
