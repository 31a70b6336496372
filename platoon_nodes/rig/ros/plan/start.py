"""Where each process of a run begins, so that even a failure to import rclpy is one sentence.

Its first argument names the module whose `main` it runs.
"""

import sys
from importlib import import_module

from platoon_nodes.core.exit_timer import exit_with

if __name__ == "__main__":
    exit_with(lambda: import_module(sys.argv.pop(1)).main())
