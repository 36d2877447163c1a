"""The screens of the field app."""
