"""What happens to an optimal solution when the numbers change."""
