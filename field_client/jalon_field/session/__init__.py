"""The open job behind the screens: its engine, planner, instrument link and background sync."""
