"""The files of a QAP, and the roles of the columns in its tables."""
