"""Linear equations on the generator of a Markov chain."""
