"""The model language: models, expressions and written rules, and what they mean in a batch of states."""
