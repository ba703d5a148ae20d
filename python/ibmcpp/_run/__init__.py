"""What goes into a run and comes out of it: options, limits, progress and results."""
