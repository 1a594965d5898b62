"""Pictures of the answers on stations."""
