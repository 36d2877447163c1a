"""Coordinate geometry on a job's points, from typed words to answers, with no screen."""
