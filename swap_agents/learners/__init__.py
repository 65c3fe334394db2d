"""Full-information online learners."""

from swap_agents.learners import former_names

former_names.register(__name__)
