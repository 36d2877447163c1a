"""The stake-out screen."""
