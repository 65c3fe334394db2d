"""Full-information online learners."""

from swap_agents._support.former_modules import register
from swap_agents.learners import former_names

register(__name__, former_names.MODULES, former_names.CLASSES)
