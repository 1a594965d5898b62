"""The Bellman sweep, which proves every bound, and the layout that makes it fast."""
