"""NMEA 0183: a receiver's epochs, their mean, and logs of them."""
