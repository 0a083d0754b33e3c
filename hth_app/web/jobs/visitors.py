"""A visitor is known by a random cookie, which survives a reload and is in no link."""

import re
import secrets
from collections.abc import Mapping

COOKIE = "hth_visitor"


def known_visitor(cookies: Mapping[str, str]) -> str | None:
    name = cookies.get(COOKIE)
    return name if isinstance(name, str) and re.fullmatch("[0-9a-f]{32}", name) else None


def new_visitor() -> str:
    return secrets.token_hex(16)


def new_cookie() -> str:
    # Under SameSite=Strict, following a link from another site would replace it.
    return f"{COOKIE}={new_visitor()}; Path=/; HttpOnly; SameSite=Lax"
