"""Every tuned number of the agents, with its reason.

`scripts/benchmark ablate_agents` switches each off in turn, and measures what that costs.
"""

# --- The guard, from rewards

# In round t the agent explores with this chance over t^(1/3), so that its estimates are unbiased.
# Other methods get twice as much, since they lack the value learner's own exploration.
EXPLORATION = 0.25
# Is added to that in proportion to the rounds overruled. Others who keep the guard busy keep
# changing what is best, and it sees that only in what is tried.
WARY_EXPLORATION = 0.5
# Is added as a large game settles on one middling outcome. Two learners who always draw show each
# other no mistakes, and would never learn to punish any.
STANDOFF_EXPLORATION = 80.0
# The least weight of the newest reward in a mean that is only subtracted, to cancel noise.
BASELINE_RATE = 0.01
# The regret on the estimates holds this share of their noise, times the log of the tree's leaves.
NOISE_SHARE = 0.15

# --- The guard's tree

# Its default size, at which the guard's matrices take about 200 MB.
MAX_SEQUENCES = 2000
# A game is kept whole with up to this many nodes for each sequence, which bounds the time to load.
NODES_PER_SEQUENCE = 30
# Until this share of it is taken, a history joins when first met, which covers small games.
FIRST_SHARE = 0.032
# The last of the room goes to histories met this often, so that it is not spent on rare ones.
MOST_VISITS = 256
# Growth costs the square of the size, so the guard waits a round for each so many entries.
GROWTH_ENTRIES = 500

# --- The value learner

# How many visits the linear model is worth to an observation, and the observation to a history.
MODEL_VISITS, OBSERVATION_VISITS = 1.5, 15.0
# A new state passes back half its own return and half its best value, in an episode of this many
# moves. Longer ones pass more of the return, or it would be lost on the way; visits make it less.
TRACE_MOVES = 14.0
# In typical errors: the softmax's temperature in a new state, and the bonus of a little-tried move.
TEMPERATURE, OPTIMISM = 0.07, 0.2
# More of both, in the noise of a state's own returns, once it has had about this many visits.
# Actions that differ only by noise then stay mixed, so that an opponent cannot lead it on.
NOISE_TEMPERATURE, NOISE_OPTIMISM, NOISE_VISITS = 1.0, 0.15, 100.0
# A further bonus, in the mean cost of a move. Costs that are well predicted leave no error to go
# by, and would keep the agent from ever reaching what they lead to.
COST_OPTIMISM = 3.0
# Each try of an action takes this share from the counts of the others, so that they get another.
# Otherwise fresh means would be compared with stale ones for good.
STALENESS = 0.001
# A return this many typical errors above its value is passed back whole, and outweighs earlier
# costly tries. Otherwise the costs on the way would bury a rare discovery.
DISCOVERY = 3.0
# The least weight of the newest return, so that old values fade when the others change.
LEAST_RATE = 0.002
# Beyond a whole tree an episode may never end.
DISCOUNT = 0.99
# A long episode is learnt from after this many moves if they hold a reward, and otherwise after its
# square. So many moves also show that episodes are of one length, or that moves are paid at once.
STRETCH = 32
# The linear model's step sizes, for its features and for its constant terms.
LINEAR_RATE, BIAS_RATE = 0.18, 0.015
# It tells this many levels of a number apart, so that a value need not be monotone in it.
LEVELS = 8
# Up to this many active entries are also paired, at this size, to see lines on a board.
MOST_TO_PAIR, PAIR_SIZE = 24, 0.5

# --- round="auto"

# It turns to steps only within so many episodes and moves, since the certificate starts afresh.
TRIAL_EPISODES, TRIAL_MOVES = 50, 400
# An outcome must have recurred this often to show a stage game.
STAGE_REPEATS = 4
# It turns back once a move affects the rewards of this many later ones, by so many standard errors.
HORIZON, EFFECT_ERRORS = 8, 5.0

# --- The contest with a user's proposal

# Each side keeps this many times the share of exploration. The default needs less, since it also
# learns from the other's episodes.
USERS_SHARE, DEFAULTS_SHARE = 6.0, 2.5
# The step of the trust, and how many of the largest surprises damp it from the start.
TRUST_STEP, TRUST_CAUTION = 0.3, 30.0
# Where rounds are steps, a live learner plays this many in a row, so that it sees what follows.
STINT = 20

# --- Forecasts in a repeated matrix game

# Each throw costs about a hundred passes over the payoff table, so a larger game goes without.
MOST_JOINT_ACTIONS = 20_000
# The throws remembered, the longest context among them, and how a second count lets them fade.
WINDOW, ORDERS, FADE = 1024, 6, 0.95
# The levels of "they expect that", which is a full cycle in rock-paper-scissors.
SECOND_GUESSES = 3
# A slow regression finds weak patterns, and a quick one follows changes.
FORECAST_RATES = 0.005, 0.05
# How long the advisers' and judges' scores last, and how much the best is favoured.
JUDGE_MEMORY, JUDGE_SHARPNESS = 0.998, 0.6

# --- The model of the others, where the rules are known

# The default exploration is then less, since the bold answer explores where it may pay.
RULES_EXPLORATION = 0.1
# For so many rounds the guard waits for clear evidence, since early estimates are mostly noise.
PATIENT_ROUNDS = 1000
# Beside a memory of all episodes, the model has short ones of these lengths, for others who change.
# It goes by the one that has predicted best, with this weight on the newest episode.
MEMORIES, SCORE_RATE = (1000.0, 150.0, 25.0), 0.03
# Each of the others' actions counts as seen this often, so that none is ruled out.
PRIOR_COUNT = 0.2
# The steps toward maxmin play after the first episode, within this many visits to terminals.
WARM_STEPS, WARM_WORK = 100, 10**7
# Each answer is a mean of strategies, since single ones would be easy to exploit. The newest has
# about this weight over t in the hedged answer, and this weight in the bold one.
HEDGE_PACE, BOLD_RATE = 3.0, 0.1
# The step of the weight between the two answers, over the root of its gradients' recent squares.
BLEND_STEP = 0.3
