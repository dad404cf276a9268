"""How the checker refuses a certificate."""


class Invalid(Exception):
    """The certificate does not prove its statement. The message names what is wrong with it."""


def require(condition: bool, fault: str) -> None:
    """Refuse the certificate for that fault unless the condition holds."""
    if not condition:
        raise Invalid(fault)
