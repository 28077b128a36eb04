"""`python -m chanemu` is the `chanemu` command."""

import sys

from chanemu.cli.main import main

sys.exit(main())
