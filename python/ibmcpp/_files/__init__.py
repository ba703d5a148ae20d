"""Readers and writers. The extension tells the format."""
