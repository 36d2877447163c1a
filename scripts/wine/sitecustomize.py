"""Makes up for what Wine 8 lacks. The Windows Python imports this as it starts, and it changes nothing in Jalon."""

import _overlapped
import _winapi
import ctypes

ctypes.CDLL("bcryptprimitives").fill_stubs()
# Wine has no CopyFile2, and without that name shutil copies by itself.
vars(_winapi).pop("CopyFile2", None)

# Wine loses about one in 5,000 of the wake-ups that a thread sends to an event loop, which would then sleep for good.
# A loop of `await asyncio.to_thread(int)` shows it.
_wait = _overlapped.GetQueuedCompletionStatus
_overlapped.GetQueuedCompletionStatus = lambda port, milliseconds: _wait(port, min(milliseconds, 200))
