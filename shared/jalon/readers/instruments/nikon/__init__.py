"""The reader of Nikon RAW."""
