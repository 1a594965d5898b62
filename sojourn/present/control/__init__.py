"""The answers on a control model."""
