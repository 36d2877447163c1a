"""Sync: the exchange of events between a crew and the office, over HTTP or by file."""
