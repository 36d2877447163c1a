"""The reader of Trimble JobXML."""
