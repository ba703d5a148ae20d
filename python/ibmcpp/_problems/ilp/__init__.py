"""An integer program, from the user's numbers to the standard form. Start at problem.py."""
