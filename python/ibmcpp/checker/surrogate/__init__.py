"""The rules of the family `surrogate`."""
