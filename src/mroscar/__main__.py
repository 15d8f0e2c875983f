from mroscar.commands.main import main

raise SystemExit(main())
