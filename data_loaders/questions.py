"""What a reader raises where it would otherwise have to guess."""

from collections.abc import Iterable
from typing import Any

from hth_core.support.errors import InputError, listing


def flag(option: str) -> str:
    """The command line's spelling of a keyword of `load`."""
    return "--" + option.replace("_", "-")


class Question(InputError):
    """An ambiguity that one keyword of `load` settles.

    `option` is that keyword and `prompt` the cause and question in plain words. `choices` holds the
    possible answers, and is empty when a number is wanted. `preview` is the file's first lines, or None.
    """

    def __init__(
        self, option: str, prompt: str, choices: Iterable[str] = (), preview: str | None = None
    ) -> None:
        self.option = option
        self.prompt = prompt
        self.choices = tuple(choices)
        self.preview = preview
        answer = f"one of: {listing(map(repr, self.choices), 40)}" if self.choices else "a number"
        super().__init__(f"{prompt} Set {option}= ({flag(option)}) to {answer}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.option, self.prompt, self.choices, self.preview)
