"""The answers on stations."""
