"""The parts of scripts/bench_office.py."""
