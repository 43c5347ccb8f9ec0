from tsfast.cli import main

raise SystemExit(main())
