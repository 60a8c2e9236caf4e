"""Keep the password of a database's address out of whatever is shown or stored."""

import re

HIDDEN = "***"

# Up to the last @, since people leave an @ or a / in a password unescaped.
_IN_ADDRESS = re.compile(r"(?<=:/)(/?[^:/\s]{0,200}:).*(?=@)", re.DOTALL)
_AS_OPTION = re.compile(r"(password\s*=\s*)(?:'[^']*'|[^&\s]*)", re.IGNORECASE)


def without_password(text: str) -> str:
    """Return the text with the password of `scheme://user:password@host` or `password=...` hidden."""
    text = _AS_OPTION.sub(rf"\1{HIDDEN}", text)
    return _IN_ADDRESS.sub(rf"\1{HIDDEN}", text) if "@" in text else text
