"""Files with a row for each customer."""
