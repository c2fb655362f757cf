"""`python -m stl_admm_planner.cli` is `stl-admm`."""

from stl_admm_planner.cli.main import main

raise SystemExit(main())
