"""Where this machine keeps compiled kernels and downloaded instances."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("METAOPT_CACHE_DIR") or platformdirs.user_cache_dir("metaopt"))
