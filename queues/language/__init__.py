"""The model language and its compiler."""
