"""The edit distance between two graphs, stated as a QAP."""
