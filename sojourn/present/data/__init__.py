"""The answers on logs and tables."""
