"""Keeps `respond`, the name that a grey model's `time_response` had in 0.1.0."""


def alias_respond(cls: type) -> None:
    """Make `respond` and `time_response` the same method in a new grey model class.

    The class, or a mixin of it, may define either name, and may call either on `super()`.
    """
    for ancestor in cls.__mro__:
        defined = vars(ancestor)
        if "time_response" in defined and "respond" in defined:
            return
        if "time_response" in defined:
            cls.respond = defined["time_response"]  # type: ignore[attr-defined]
            return
        if "respond" in defined:
            cls.time_response = defined["respond"]  # type: ignore[attr-defined]
            return
