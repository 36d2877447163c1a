"""Live instruments: readings from a serial port, stored straight into the open job."""
