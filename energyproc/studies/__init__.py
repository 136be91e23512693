"""Questions that take many solves. Independent solves run on any executor."""
