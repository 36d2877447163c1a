"""Where entries are typed: the entry line, its preview, the guided forms and the keypad."""
