from hth_app.cli import main

raise SystemExit(main())
