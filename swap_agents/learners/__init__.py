"""Full-information online learners."""
