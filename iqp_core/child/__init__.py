"""Call functions in a child process, which can always be stopped and never outlives its parent."""

from iqp_core.child.serving import report
from iqp_core.child.supervisor import ONE_THREAD, Child, Crashed, Late

__all__ = ["ONE_THREAD", "Child", "Crashed", "Late", "report"]
