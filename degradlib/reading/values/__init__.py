"""From cells to numbers, times, stresses and flags. What could be read in two ways is asked about, never guessed."""
