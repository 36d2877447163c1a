"""The operations on a job that the field and the office share."""
