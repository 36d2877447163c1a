"""The panels and bars of the survey screen."""
