"""Runs a policy on a control model without listing its states."""
