"""Sizes and rules: a QAP in which each facility picks a location, under linear rows."""
