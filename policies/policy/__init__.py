"""The policy that users hold: called on a state, put in words, saved and loaded."""
