"""What the judges in tests/judges/host and tests/judges/kernel share."""
