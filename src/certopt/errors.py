"""The one error that bad input raises."""


class CertoptError(ValueError):
    """Bad input. The message names the cause and, where there is one, the place."""
