"""The computation of coordinates: set-ups, traverses, lines and the control network that they rest on."""
