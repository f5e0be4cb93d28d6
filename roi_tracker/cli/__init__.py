"""The commands: arguments, progress and messages. The work is done elsewhere."""
