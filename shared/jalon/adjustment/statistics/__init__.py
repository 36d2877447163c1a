"""The statistics of an adjustment: accuracy, variance tests, the blunder search and the robust fit."""
