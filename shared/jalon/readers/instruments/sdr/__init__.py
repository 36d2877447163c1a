"""The reader of Sokkia SDR."""
