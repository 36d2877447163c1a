"""What the field and the office both do with a job."""
