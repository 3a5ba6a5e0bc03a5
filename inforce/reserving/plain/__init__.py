"""One policy, month by month, written to be read. `inforce explain` shows it, and tests hold the kernel equal to it."""
