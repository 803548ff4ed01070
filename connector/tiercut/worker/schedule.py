"""When a repeating job is next due."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from tiercut.worker.intervals import seconds_of
from tiercut_solvers.errors import InputError, near_match

_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
}


def first_run(keys: Mapping[str, Any], now: datetime) -> datetime:
    """An interval starts at once, and a cron expression at its next match."""
    following = next_run(keys, now, now)
    return now if "every" in keys else following


def next_run(keys: Mapping[str, Any], due: datetime, now: datetime) -> datetime:
    """The first time after `now`. Missed times are skipped, and an interval keeps its rhythm."""
    if ("every" in keys) == ("cron" in keys):
        raise InputError("A repeating job has either `every` or `cron`.")
    if "cron" in keys:
        return _next_match(keys["cron"], now.astimezone(_zone(keys.get("timezone", "UTC"))))
    if "timezone" in keys:
        raise InputError("timezone applies to cron, not to every.")
    try:
        interval = timedelta(seconds=seconds_of(keys["every"]))
    except ValueError as error:
        raise InputError(f"every is {keys['every']!r:.80}: it {error}.") from None
    return now + interval - (now - due) % interval


def _zone(name: Any) -> ZoneInfo:
    # Checked against the list first, because ZoneInfo would read the name as a path.
    known = available_timezones()
    if str(name) not in known:
        hint = near_match(str(name), known) or " It should be a name such as 'Europe/Paris'."
        raise InputError(f"timezone is {name!r:.80}.{hint}")
    return ZoneInfo(name)


def _next_match(expression: Any, now: datetime) -> datetime:
    text = _SHORTHANDS.get(str(expression), str(expression))
    try:
        if len(text.split()) != 5:
            raise CronSimError("wrong number of fields")
        # In the hour that autumn repeats, the first match can lie in its first pass.
        matches = (match.astimezone(UTC) for match in CronSim(text, now))
        return next(match for match in matches if match > now.astimezone(UTC))
    except (CronSimError, StopIteration, ValueError) as error:
        raise InputError(
            f"cron is {expression!r:.80}: {str(error).lower() or 'it never matches'}. It should "
            "give minute, hour, day of the month, month and day of the week, as '30 2 * * *' does."
        ) from None
