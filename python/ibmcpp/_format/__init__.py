"""A certificate's framing and rule numbers, which its writers and its readers share."""
