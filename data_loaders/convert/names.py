"""What a column or variable name says about its content."""

import re
import unicodedata

_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds",
        "ms": "ms msec msecs millis millisec millisecond milliseconds",
        "us": "us μs usec μsec usecs micros microsec microsecond microseconds",
        "ns": "ns nsec nanosecond nanoseconds",
        "min": "min mins minute minutes",
        "samples": "sample samples samp samps frame frames tick ticks step steps",
    }.items()
    for spelling in spellings.split()
}
_TIME = re.compile(
    r"(spikes?|spk|event|peak|firing|ap)?(t|ts|times?|timings?|timestamps?|zeit|temps|tiempo)(spikes?)?"
    r"|spikes?|spks?|st|spiketrains?"
)
_SUFFIX = r"s?(ids?|idx|index|indices|no|nr|num|number|names?|labels?)?"
# In falling order of how surely they name a single unit.
_UNIT = tuple(
    re.compile(f"(spikes?|spk|sorted)?({stems}){_SUFFIX}")
    for stems in (
        "unit|neuron|neurone|cell|cluster|clu|clust|sender|gid|nid|uid|node",
        "channel|chan|ch|electrode|elec|template|source|mark|dim|dimension|type",
        "id|label|name|i|n|u",
    )
)
_SITE = re.compile(f"(channel|chan|ch|electrode|elec|tetrode|tt|shank|probe|well|session){_SUFFIX}")
_TRIAL = re.compile(f"(trial|sweep|repeat|repetition|rep){_SUFFIX}")
_CONDITION = re.compile(
    f"(condition|cond|stimulus|stim|trialtype|orientation|direction){_SUFFIX}(type|category)?"
)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def time_unit_in(name: str) -> str | None:
    """'ms' for 'Spike time (ms)'. None where no unit is named, or several are."""
    words = [re.sub(r"^(spike)?(timestamp|time)s?(?=..)", "", word) for word in _words(name)]
    units = {_TIME_UNITS[word] for word in words if word in _TIME_UNITS}
    return units.pop() if len(units) == 1 else None


def is_time_unit(name: str) -> bool:
    """Whether the name is nothing but a unit, such as '(ms)'."""
    return " ".join(_words(name)) in _TIME_UNITS


def is_time(name: str) -> bool:
    words = _words(name)
    rest = "".join(word for word in words if word not in _TIME_UNITS and word not in ("in", "of"))
    if time_unit_in(name) and (
        rest in ("", "index", "idx", "number") or re.fullmatch(r"(spike)?time\w{2,4}", rest)
    ):
        return True
    return bool(_TIME.fullmatch(rest))


def unit_rank(name: str) -> int | None:
    """0 for names like 'neuron_id', more for weaker ones like 'channel', None for any other."""
    joined = "".join(_words(name))
    return next((rank for rank, pattern in enumerate(_UNIT) if pattern.fullmatch(joined)), None)


def is_site(name: str) -> bool:
    """Whether units may be numbered afresh for each value of this column."""
    return bool(_SITE.fullmatch("".join(_words(name))))


def is_trial(name: str) -> bool:
    return bool(_TRIAL.fullmatch("".join(_words(name))))


def is_condition(name: str) -> bool:
    return bool(_CONDITION.fullmatch("".join(_words(name))))


def is_id(name: str) -> bool:
    return unit_rank(name) is not None or is_site(name) or is_trial(name) or is_condition(name)


def is_count(name: str) -> bool:
    return bool(re.fullmatch(r"(spike)?counts?|(n|num)?spikes|spiked?|fired", "".join(_words(name))))


def is_quality(name: str) -> bool:
    return "".join(_words(name)) in ("quality", "kslabel", "clusterquality", "unitquality")
