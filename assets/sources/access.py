"""Credentials, each for its own host alone."""

import os
import re
from collections.abc import Mapping
from importlib import import_module
from urllib.parse import parse_qsl, urlsplit

import requests
from requests.auth import HTTPBasicAuth

from searisk.assets.sources.secrets import Secrets, netrc_logins, stated_login
from searisk.warehouse.settings.sources import VARIABLE

_SIGNING = re.compile("X-Amz-(Signature|Credential|Security-Token)")


class NotThereError(Exception):
    """The source has no such file, or not yet."""


class FetchError(Exception):
    """Its text is safe to publish."""

    def __init__(self, cause: str, *, may_pass: bool = False, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.may_pass, self.wait_s = may_pass, wait_s


def filled_in(address: str) -> str:
    if unset := [name for name in VARIABLE.findall(address) if name not in os.environ]:
        raise FetchError(f"the environment has no {unset[0]}")
    return VARIABLE.sub(lambda found: os.environ[found[1]], address)


class Session(requests.Session):
    def __init__(self, source: str, secrets: Secrets) -> None:
        super().__init__()
        self._source, self._secrets = source, secrets

    def download(self, address: str, headers: Mapping[str, str], timeout_s: float) -> requests.Response:
        if not address.startswith("s3://"):
            return self.get(address, headers=headers, auth=self._authorised, timeout=timeout_s, stream=True)
        response = self._get_signed(_signed(address, os.environ.get("AWS_REGION")), headers, timeout_s)
        if region := _other_region(response):
            response.close()
            return self._get_signed(_signed(address, region), headers, timeout_s)
        return response

    def _get_signed(self, url: str, headers: Mapping[str, str], timeout_s: float) -> requests.Response:
        # A signed address is a key itself, for as long as it is valid.
        self._secrets.add(*(value for name, value in parse_qsl(urlsplit(url).query) if _SIGNING.fullmatch(name)))
        return self.get(url, headers=headers, auth=_as_it_is, timeout=timeout_s, stream=True)

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """The library would give the `default` of .netrc to any host that it is sent on to."""
        if self.should_strip_auth(response.request.url or "", prepared_request.url or ""):
            prepared_request.headers.pop("Authorization", None)
            before, after = urlsplit(response.request.url or ""), urlsplit(prepared_request.url or "")
            if before.hostname != after.hostname and (before.scheme, after.scheme) != ("https", "http"):
                _from_netrc(prepared_request, or_default=False)

    def _authorised(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        token, user, password = stated_login(self._source)
        if token:
            request.headers["Authorization"] = f"Bearer {token}"
        elif user:
            HTTPBasicAuth(user.encode(), password.encode())(request)
        else:
            _from_netrc(request, or_default=True)
        return request


def _as_it_is(request: requests.PreparedRequest) -> requests.PreparedRequest:
    return request


def _from_netrc(request: requests.PreparedRequest, *, or_default: bool) -> None:
    logins = netrc_logins()
    if login := logins.get(urlsplit(request.url or "").hostname or "") or (or_default and logins.get("default")):
        HTTPBasicAuth(login[0].encode(), login[1].encode())(request)


def _other_region(response: requests.Response) -> str | None:
    """S3 refuses what was signed for the wrong region, and names the bucket's own."""
    if response.status_code not in (301, 400, 403):
        return None
    stated = response.headers.get("x-amz-bucket-region") or response.raw.read(4096).decode(errors="replace")
    found = re.search(r"(?:^|<Region>)([a-z0-9-]{3,40})(?:$|</Region>)", stated)
    return found[1] if found else None


def _signed(address: str, region: str | None) -> str:
    """An HTTP address, so that S3 gets the same tries and checks. Without a key or a profile it is anonymous."""
    try:
        boto3, botocore = import_module("boto3"), import_module("botocore")
    except ImportError:
        raise FetchError("S3 needs the extra `searisk[s3]`") from None
    has_key = {"AWS_ACCESS_KEY_ID", "AWS_PROFILE"} & os.environ.keys()
    config = botocore.config.Config(signature_version="s3v4" if has_key else botocore.UNSIGNED)
    bucket, _, key = address.removeprefix("s3://").partition("/")
    try:
        client = boto3.Session().client("s3", region_name=region, config=config)
        return str(client.generate_presigned_url("get_object", {"Bucket": bucket, "Key": key}))
    except (botocore.exceptions.BotoCoreError, ValueError) as error:
        raise FetchError(f"its S3 settings in the environment do not work ({type(error).__name__})") from None
