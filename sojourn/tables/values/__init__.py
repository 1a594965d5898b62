"""From a column of cells to numbers, durations and moments."""
