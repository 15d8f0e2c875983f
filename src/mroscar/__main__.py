from mroscar.cli import main

raise SystemExit(main())
