"""Small pieces of sentences, for warnings and for the log."""

from collections.abc import Iterable, Sequence


def _plural(noun: str) -> str:
    return f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """`count` and `noun` as text, such as `1 point` or `2 points`."""
    return f"{count} {noun if count == 1 else _plural(noun)}"


def listed(words: Sequence[str]) -> str:
    """The words as in a sentence: a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def places_text(noun: str, places: Sequence[int]) -> str:
    """A short description of the sorted `places`, such as `site 3` or `5 sites from 3 to 9`."""
    if len(places) == 1:
        return f"{noun} {places[0]:_}"
    return f"{counted(len(places), noun)} from {places[0]:_} to {places[-1]:_}"


def at_times(times: Iterable[int]) -> str:
    """A phrase for the sorted `times`, such as `at time 3` or `at 5 times from 3 to 9`."""
    return f"at {places_text('time', list(map(int, times)))}"
