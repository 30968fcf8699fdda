"""What the judges in tests/judges and tests/linux share."""
