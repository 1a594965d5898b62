"""Pictures of the answers on a control model."""
