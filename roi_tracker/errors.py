"""The exceptions that roi-track raises. Each message is one line: the file, the cause, what to try."""


class RoiTrackError(Exception):
    """Base of every error that roi-track raises on purpose."""


class UsageError(RoiTrackError, ValueError):
    """A setting is out of range, or does not go with another."""


class InputError(RoiTrackError):
    """A video, image folder, table or stored result cannot be read."""


class OutputError(RoiTrackError):
    """A result cannot be written where it was asked for."""


class ModelError(RoiTrackError):
    """The pretrained model cannot be fetched or run."""
