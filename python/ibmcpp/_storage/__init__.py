"""What a run stores: certificates, checkpoints and their journals."""
