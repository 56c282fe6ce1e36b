"""`python -m nongauss_estimation` is the `nongauss` command."""

import sys

from nongauss_estimation.cli.main import main

sys.exit(main())
