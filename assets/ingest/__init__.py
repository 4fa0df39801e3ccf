"""The ledger of input files, and the inputs that most subjects read."""
