"""The rules of the family `tree`. Start at rules.py."""
