"""What both methods for integer programs use: derived bounds, the LP, branching and diving."""
