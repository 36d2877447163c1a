"""Results in sentences, in the language of the user."""
