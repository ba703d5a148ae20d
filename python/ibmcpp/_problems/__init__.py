"""Problems as users state them, and the exact standard forms that they stand for."""
