"""The reader of GNU Gama's XML networks."""
