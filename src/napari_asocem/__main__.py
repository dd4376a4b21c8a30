"""``python -m napari_asocem`` is ``asocem``."""

import sys

from napari_asocem.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
