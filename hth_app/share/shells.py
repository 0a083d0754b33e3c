"""A command's arguments, quoted for each kind of shell."""

import re
import shlex
from collections.abc import Callable, Sequence

_BARE = re.compile(r"[\w./:+-]+", re.ASCII)
# Inside double quotes, at least one of the shells would still act on these.
_UNSAFE_IN_QUOTES = re.compile(r'["$`%!\\“”„\n\r]')


def _anywhere(argument: str) -> str | None:
    """The argument in a form that every shell reads alike, if it has one."""
    if _BARE.fullmatch(argument):
        return argument
    return None if _UNSAFE_IN_QUOTES.search(argument) else f'"{argument}"'


def _powershell(argument: str) -> str:
    # PowerShell takes curly quotes for straight ones.
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", argument) + "'"


def _command_prompt(argument: str) -> str:
    """A doubled quote keeps the rest inside quotes. Only outside them can a caret protect a percent sign."""
    pieces = [re.sub(r'(\\+)(?="|\Z)', r"\1\1", piece).replace('"', '""') for piece in argument.split("%")]
    return "^%".join(piece and f'"{piece}"' for piece in pieces)


SHELLS: dict[str, Callable[[str], str]] = {
    "bash, zsh": shlex.quote,
    "PowerShell": _powershell,
    "Command Prompt": _command_prompt,
}
POSIX = next(iter(SHELLS))


def joined(arguments: Sequence[str], shell: str) -> str:
    return " ".join(_anywhere(argument) or SHELLS[shell](argument) for argument in arguments)
