"""Read the value of the key `site_rates`."""

import re
from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator

from ..chains.rates import NO_RATE
from ..chains.site_rates import SiteRates
from ..config import limits
from ..config.masses import OF_RATES
from ..config.values import BadValue, inside, known_keys, number, shown, whole_number
from .start_values import ReadFile

_FORMS = "Give [{site: 1, rate: 0.2}, ...], or N numbers, or {file: rates.txt}."


def _rate(value: Any) -> float:
    rate = number(value)
    if rate and not limits.SMALLEST_SITE_RATE <= rate <= 1:
        raise BadValue(
            f"{rate:g} is not allowed. A site's rate is a probability: give 0, or "
            f"{limits.SMALLEST_SITE_RATE:g} to 1."
        )
    return rate + 0.0


def _named_rate(entry: Any, sizes: list[int]) -> tuple[int, float]:
    """Read an entry {site, rate}, and return the site as a Python index, and its rate."""
    given = known_keys(entry, ("site", "rate"))
    if len(given) < 2:
        raise BadValue("an entry needs both `site` and `rate`, as in {site: 1, rate: 0.2}.")
    site = inside("site", whole_number(-limits.SITES, limits.SITES), given["site"])
    if not 0 < abs(site) <= min(sizes, default=limits.SITES):
        raise BadValue(
            f"the chain has no site {site}. Count from 1 at the left, or from -1 at the right.",
            "site",
        )
    return site - (site > 0), inside("rate", _rate, given["rate"])


def _named_rates(entries: list[Any], sizes: list[int]) -> list[tuple[int, float]]:
    pairs = [inside(k, partial(_named_rate, sizes=sizes), one) for k, one in enumerate(entries)]
    for size in sizes:
        first_entries: dict[int, int] = {}
        for k, (site, _) in enumerate(pairs):
            if first_entries.setdefault(site % size, k) != k:
                raise BadValue(f"site {site % size + 1} of {size} is named twice. Keep one.", k)
    return pairs


def _about_rates(problem: str) -> str:
    """Reword an error message about a file of masses, so that it speaks of rates."""
    problem = re.sub(r"(?<= )mass(?=[ ,:]|\.( |$))", "rate", problem.replace(OF_RATES, ""))
    for old, new in {
        " masses ": " rates ",
        " masses,": " rates,",
        "column `mass`": "column `rate`",
        ", or for an ensemble give N columns": ", or head it `rate`",
        f"0 to {limits.LARGEST_MASS:g}": "0 to 1",
    }.items():
        problem = problem.replace(old, new)
    return problem


def _rates_in_file(name: Any, read_file: ReadFile, sizes: list[int]) -> list[float]:
    """Read the sites' rates from the file `name`, in any layout that a file of masses may have."""
    if not (isinstance(name, str) and name):
        raise BadValue(f"{shown(name)} is not a file name.")
    try:
        files = [read_file(OF_RATES + name, size) for size in sizes]
    except BadValue as error:
        raise BadValue(_about_rates(str(error))) from None
    if not files:
        return []
    if files[0].rows > 1:
        raise BadValue(f"{name} has {files[0].rows} rows of rates. Give each row its own study.")
    return [_rate(one) for one in files[0].values.tolist()]


def read_site_rates(value: Any, read_file: ReadFile, sizes: list[int]) -> SiteRates | None:
    """Read the value of the key `site_rates`. Returns None if every site has the rate 1."""
    if value is None or value == [] or (isinstance(value, str) and value.lower() == NO_RATE):
        return None
    entries = [value] if isinstance(value, dict) else value
    if not isinstance(entries, list):
        raise BadValue(f"{shown(value)} gives no rates of sites. {_FORMS}")
    if any(isinstance(one, list) for one in entries):
        raise BadValue("this holds several sets of rates. Give each a study of its own.")
    if isinstance(value, dict) and "file" in map(str.lower, value):
        name = known_keys(value, ["file"])["file"]
        read = partial(_rates_in_file, read_file=read_file, sizes=sizes)
        pairs = list(enumerate(inside("file", read, name)))
    elif any(isinstance(one, dict) for one in entries):
        pairs = _named_rates(entries, sizes)
    else:
        for size in (size for size in sizes if size != len(entries)):
            raise BadValue(f"there are {len(entries)} numbers, but N = {size}. {_FORMS}")
        pairs = [(k, inside(k, _rate, one)) for k, one in enumerate(entries)]
    slow = [(site, rate) for site, rate in pairs if rate < 1]
    return SiteRates(*map(tuple, zip(*slow, strict=True))) if slow else None


SiteRatesValue = Annotated[
    Any,
    PlainValidator(
        lambda value, info: read_site_rates(value, info.context.masses, info.data.get("N", []))
    ),
]
