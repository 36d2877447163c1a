"""The readers of Topcon GTS-7 and GTS-200."""
