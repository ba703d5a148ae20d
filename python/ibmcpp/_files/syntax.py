"""What the parsers of MPS, LP and solution files share."""

NONLINEAR = "only linear programs in integer variables are supported"


class Fault(Exception):
    """A fault at a line of a text. Whoever opened the file adds its name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


def lines_of(text: str) -> list[str]:
    """Unlike `str.splitlines`, this does not end a comment at a form feed or the like."""
    return text.rstrip().split("\n")
