"""The widgets for typing entries: the entry line, its preview, the guided forms and the keypad."""
