"""What compiled kernels stand on: the compiler, vector registers and threads. Knows nothing of processes."""
