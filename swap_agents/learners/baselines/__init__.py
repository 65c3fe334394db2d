"""CFR and GGM, against which the paper's learner is compared."""
