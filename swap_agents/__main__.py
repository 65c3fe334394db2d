"""python -m swap_agents"""

import sys

from swap_agents.command_line.main import main

sys.exit(main())
