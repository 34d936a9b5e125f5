"""A letter or a word, or a list of them."""

from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.reading import Ask
from pdclib._answers.rules.base import Rule


class ChoiceRule(Rule):
    """With `for_number`, the key is a word such as "none", where a number could have stood."""

    def __init__(
        self,
        name: str,
        key: Any,
        unit: str = "",
        *,
        for_number: bool = False,
        word_allowed: bool = False,
    ) -> None:
        self.key, self.several, self.for_number = key, not isinstance(key, str), for_number
        self.request = {"kind": "value", "name": name, "unit": unit}
        self.request |= {"single": for_number, "word": word_allowed}
        self.expected = self.show(self._as_set(key))
        self.guess = "1"

    def read(self, ask: Ask) -> set[str]:
        return set(reading.words(reading.unpack(ask(self.request)), several=self.several))

    def _as_set(self, target: Any) -> set[str]:
        items = [target] if isinstance(target, str | float | int) else target
        words = [item if isinstance(item, str) else f"{item:g}" for item in items]
        return set(reading.words(words, several=self.several))

    def miss(self, answer: set[str], target: Any) -> float:
        wanted = self._as_set(target)
        meant = {next((x for x in wanted if _is_mistyped(word, x)), word) for word in answer}
        return 0 if meant == wanted else np.inf

    def show(self, answer: set[str]) -> str:
        return ", ".join(sorted(answer)) or "none of them"

    def diagnose(self, answer: set[str]) -> str:
        if self.for_number:
            return "Before you look for a value, ask whether this quantity exists here."
        if not self.several:
            return "That choice does not fit. Test each one against the model."
        key = self._as_set(self.key)
        faults = ["holds a choice that does not belong"] * bool(answer - key)
        faults += ["leaves out one that does"] * bool(key - answer and faults)
        return f"The list {', and '.join(faults) or 'is right so far, but is not complete'}."

    def carry(self, answer: set[str], target: Any) -> Any:
        if self.matches(answer, target):  # which mends a mistyped word
            answer = self._as_set(target)
        return sorted(answer) if self.several else min(answer)


def _is_mistyped(typed: str, word: str) -> bool:
    """Whether a long word has two neighbouring letters exchanged, or one typed twice.

    A changed, added or missing letter does not count, as "ethane", "ethene" and "methane" show.
    """
    inner = range(1, len(word) - 1) if len(word) >= 6 and word.isalpha() else ()
    exchanged = (word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in inner)
    return typed in exchanged or typed in (word[: i + 1] + word[i:] for i in inner)
