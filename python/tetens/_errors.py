"""What goes wrong, as exceptions and warnings."""


class TetensError(Exception):
    """`str` gives every message as the command prints it, with its line and its carets.

    The attributes are those of the first. `line` and `column` count from 1; a mistake in a row of data has no column.
    """

    def __init__(self, text: str, message: str, file: str | None, line: int | None, column: int | None) -> None:
        super().__init__(text, message, file, line, column)
        self.text = text
        self.message = message
        self.file = file
        self.line = line
        self.column = column

    def __str__(self) -> str:
        return self.text


class InputError(TetensError):
    """A spec, an option or a file is wrong. The command ends with status 2 for this."""


class CheckFailed(TetensError):
    """An assertion or a reconciliation fails, or a target has no solution. The command ends with status 1 for this."""


class TetensWarning(UserWarning):
    """A warning or a note of the command. The results stand."""


for _public in (TetensError, InputError, CheckFailed, TetensWarning):
    _public.__module__ = "tetens"
