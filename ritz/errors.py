"""The exceptions that ritz raises."""


class RitzError(Exception):
    """The base of every error that ritz raises on purpose."""


class InputError(RitzError, ValueError):
    """A value, or a combination of features, that ritz cannot take."""


class UnstableError(RitzError):
    """The beam has no stable equilibrium: it is a mechanism, buckles, lifts off or overturns."""


class ConvergenceError(RitzError):
    """The accuracy that was asked for cannot be reached."""
