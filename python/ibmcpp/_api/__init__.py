"""What a user calls: `QAP`, `read`, `verify` and `solve`."""
