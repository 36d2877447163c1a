"""Writers of the files that an office hands over."""
