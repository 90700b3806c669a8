"""An IPython extension for the build's kernels, so that the build can tell whose fault an error is.

Only an error's class name and text leave a kernel. Here, where the error itself is at hand, any
kind of InputError is reported as "InputError" and worded for the user of `reproduce`, and any kind
of OSError as "OSError". No file is involved, so this works on a full disk too.
"""

import gc

from IPython.core.interactiveshell import InteractiveShell

from .._core.messages import InputError, worded
from .formats import as_parameter


def load_ipython_extension(shell: InteractiveShell) -> None:
    """IPython calls this as the kernel starts."""
    # Imports and sympy make many lasting objects, which frequent collections would search in vain.
    gc.set_threshold(50_000)
    shell.set_custom_exc((InputError, OSError), _report)


def _report(
    shell: InteractiveShell,
    kind: type[Exception],
    error: Exception,
    traceback: object,
    tb_offset: int | None = None,
) -> None:
    family = InputError if isinstance(error, InputError) else OSError
    shell.showtraceback((family, family(worded(error, as_parameter)), None))
