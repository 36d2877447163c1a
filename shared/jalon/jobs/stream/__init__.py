"""GSI from a serial port, straight into the open job."""
