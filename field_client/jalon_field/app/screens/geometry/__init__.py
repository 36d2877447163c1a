"""The screen for coordinate geometry."""
