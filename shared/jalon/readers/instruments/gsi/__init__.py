"""The reader of Leica GSI."""
