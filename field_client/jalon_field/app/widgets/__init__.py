"""General widgets that the screens and panels are built from."""
