"""Readers of point lists: CSV, Excel, KOO and PTP."""
