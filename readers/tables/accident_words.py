"""What the words of an accident record mean, also inside phrases."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from searisk.readers.vocabulary import simplified, vocabulary

_LONGEST_PHRASE_WORDS = 6


def accident_type(text: str, own: Mapping[str, str]) -> str | None:
    """`own` has the study's words, simplified. None if the text names no type, or several."""
    types, words = _by_word("accident_types"), vocabulary("accident_words")
    if whole := _of_whole(text, own):
        return whole
    tokens = re.findall(r"[^\W_]+", text.lower())
    # In "grounding near the shore" it did happen, and in "near grounding" it did not.
    named_at = next((at for at, one in enumerate(tokens) if types.get(one, "other") != "other"), len(tokens))
    if named_at < len(tokens) and (
        set(tokens[:named_at]) & set(words["averted"]) or re.search(r"near.?miss|avoided|averted", text.lower())
    ):
        return "other"
    if whole := _of_whole(text, types):
        return whole
    found = _meanings(tokens, types)
    if len(impacts := found - {"other"}) != 1:
        # In "damage to other equipment", that word names no type.
        return "other" if not impacts and _meanings([one for one in tokens if one != "other"], types) else None
    if impacts == {"grounding"}:
        return "grounding"
    struck = _meanings([one for one in tokens if one not in types], _by_word("struck"))
    if not struck:
        return None if set(tokens) & set(words["against"]) else impacts.pop()
    return struck.pop() if len(struck) == 1 and struck != {"both"} else impacts.pop()


def struck_type(text: str, own: Mapping[str, str]) -> str | None:
    return _of_whole(text, {**_by_word("struck"), **own})


def is_in_port(text: str) -> bool:
    """One part of it must say so. Port Phillip Bay and a port's approach are not in port."""
    parts = re.split(r"->|\s[-\u2013]\s|[>/,;:()]", text)
    return any(simplified(part) in vocabulary("accident_words")["port"] for part in parts) or bool(
        re.search(r"\b(in|inside|within) (the )?(port|harbou?r)\b(?! approach)", text.lower())
    )


def _of_whole(text: str, meanings: Mapping[str, str]) -> str | None:
    """Of the whole text, or else of what stands outside its brackets."""
    return meanings.get(simplified(text)) or meanings.get(simplified(re.sub(r"\(.*\)", "", text)))


def _meanings(tokens: Sequence[str], meanings: Mapping[str, str]) -> set[str]:
    found, start = set(), 0
    while start < len(tokens):
        ends = range(min(start + _LONGEST_PHRASE_WORDS, len(tokens)), start, -1)
        if end := next((end for end in ends if "".join(tokens[start:end]) in meanings), 0):
            found.add(meanings["".join(tokens[start:end])])
        start = end or start + 1
    return found


@cache
def _by_word(section: str) -> dict[str, str]:
    return {word: meaning for meaning, words in vocabulary(section).items() for word in words}
