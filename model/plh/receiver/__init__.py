"""The receiver's bit-true streaming model. `plh_hdl.receiver` mirrors it file for file.

Start with `core`. The steps, in the order of the signal, are `sign_screen`, `phase_screen`,
`controller`, `trial`, `judge` and `payload`.
"""

from plh.receiver.core import FixedReceiver, StreamReceiver
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.report import Reception

__all__ = ["FixedReceiver", "ReceiverParameters", "Reception", "StreamReceiver"]
