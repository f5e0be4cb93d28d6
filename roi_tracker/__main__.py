"""`python -m roi_tracker` is `roi-track`."""

import sys

from roi_tracker.cli.track import main

if __name__ == "__main__":
    sys.exit(main())
