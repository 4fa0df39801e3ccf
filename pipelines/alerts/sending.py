"""Sending a message through Apprise. No error names the address, which may hold a secret."""

import os
import re
from urllib.parse import quote

import apprise


def send(address: str, title: str, body: str, *, is_good_news: bool) -> str | None:
    """Returns why it did not go."""
    variable = re.compile(r"\$\{(\w+)\}")
    if unset := [name for name in variable.findall(address) if not os.environ.get(name)]:
        return f"the environment has no {unset[0]}"

    def value(found: re.Match[str]) -> str:
        # A password may hold any character, while a whole address or a path is to be read as it is.
        is_login = "://" in address[: found.start()] and "@" in re.split("[/?]", address[found.end() :])[0]
        return quote(os.environ[found[1]], safe="") if is_login else os.environ[found[1]]

    notifier = apprise.Apprise()
    if not notifier.add(variable.sub(value, address)):
        return "Apprise does not understand it"
    kind = apprise.NotifyType.SUCCESS if is_good_news else apprise.NotifyType.FAILURE
    is_sent = notifier.notify(body=body, title=title, notify_type=kind, body_format=apprise.NotifyFormat.TEXT)
    return None if is_sent else "it did not take the message"
