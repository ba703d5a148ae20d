"""What the parsers of MPS, LP and solution files share."""

NONLINEAR = "only linear programs in integer variables are supported"


class Fault(Exception):
    """A fault at a line of a text. Whoever opened the file adds its name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line
