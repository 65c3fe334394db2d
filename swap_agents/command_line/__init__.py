"""The swap-agents command."""
