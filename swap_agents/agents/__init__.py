"""Agents: one core, the trees and proposals that it works with, and thin front ends."""

from swap_agents._support.former_modules import register

# Released pickles name these modules.
_FORMER = {
    "agent": "frontends.agent",
    "open_spiel_agent": "frontends.open_spiel",
    "open_spiel_bot": "frontends.bot",
    "petting_zoo_agent": "frontends.observing",
}
register(__name__, _FORMER, {})
