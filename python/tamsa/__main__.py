"""``python -m tamsa``."""

import sys

from tamsa.cli import main

sys.exit(main())
