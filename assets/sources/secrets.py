"""The values of the sources' credentials, so that nothing that we write holds one."""

import base64
import netrc
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, quote_plus

from searisk.warehouse.settings.sources import VARIABLE, SourceSettings

_SHORT_REPLY_BYTES = 1000


def stated_login(source: str) -> tuple[str, str, str]:
    """The token, user and password in the environment."""
    prefix = "SEARISK_" + re.sub(r"\W", "_", source).upper()
    token, user, password = (os.environ.get(f"{prefix}_{one}", "").strip() for one in ("TOKEN", "USER", "PASSWORD"))
    return token, user, password


def netrc_logins() -> dict[str, tuple[str, str]]:
    """User and password by host."""
    with suppress(OSError, netrc.NetrcParseError):
        hosts = netrc.netrc(os.environ.get("NETRC") or Path.home() / ".netrc").hosts
        return {host: (user, password or "") for host, (user, _, password) in hosts.items()}
    return {}


class Secrets:
    """Each value as it is, and as an address, a header or JSON would spell it."""

    def __init__(self, sources: Iterable[SourceSettings]) -> None:
        self._spellings: set[str] = set()
        for source in sources:
            address = VARIABLE.sub(lambda found: os.environ.get(found[1], ""), source.url or "https://")
            if "://" in address.removeprefix("file://"):
                self._learn(source, address)

    def add(self, *values: str) -> None:
        for value in filter(None, values):
            self._spellings |= {
                value,
                quote(value, safe=""),
                quote(value),
                quote_plus(value),
                value.replace("/", r"\/"),
            }

    def occur_in(self, content: bytes, *, is_whole: bool = False) -> bool:
        """A value that data could hold by chance counts only as a word of a short reply."""
        if any(one.encode(code) in content for one in self._unmistakable for code in ("utf-8", "utf-16-le")):
            return True
        text = content.decode(errors="replace") if is_whole and len(content) < _SHORT_REPLY_BYTES else ""
        return text.count("\n") < 3 and self.blanked(text) != text

    def blanked(self, text: str) -> str:
        for one in sorted(self._spellings, key=len, reverse=True):
            pattern = re.escape(one) if one in self._unmistakable else rf"(?<![\w.]){re.escape(one)}(?!\.?\w)"
            text = re.sub(pattern, "***", text, flags=re.IGNORECASE)
        return text

    @property
    def _unmistakable(self) -> list[str]:
        return [one for one in self._spellings if len(one) >= (16 if one.isalpha() or one.isdecimal() else 8)]

    def _learn(self, source: SourceSettings, address: str) -> None:
        token, *login = stated_login(source.name)
        names = [*VARIABLE.findall(source.url or ""), "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]
        # A variable may also stand for the host, which data can name.
        host = "/".join(address.split("/")[:3]) + "/"
        self.add(token, *(value for name in names if (value := os.environ.get(name, "")) not in host))
        for user, password in (login, *netrc_logins().values()):
            if password:
                self.add(password, base64.b64encode(f"{user}:{password}".encode()).decode().rstrip("="))
