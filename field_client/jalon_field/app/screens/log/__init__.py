"""The log screen, where entries are corrected and voided."""
