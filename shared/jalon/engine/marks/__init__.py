"""Marks on the ground: checks of given points, and the setting out of constructed ones."""
