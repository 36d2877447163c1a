"""Safe reading of XML, for the formats that use it."""
