"""The reader of Trimble and Zeiss M5."""
