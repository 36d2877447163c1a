"""The folder in which this device keeps what belongs to no job."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home_folder() -> Path:
    return Path(os.environ.get("JALON_HOME") or user_data_path("jalon", appauthor=False))
