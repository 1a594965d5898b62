"""Pictures of the answers on logs and tables."""
