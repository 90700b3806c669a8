"""Arguments in, text out. Only this part knows the flags."""

from .commands import main

__all__ = ["main"]
