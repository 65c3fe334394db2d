"""The games on which methods are compared. A family of random games has three seeds."""

SUITE = {
    "kuhn": ["kuhn_poker"],
    "kuhn_3": ["kuhn_poker(players=3)"],
    "kuhn_4": ["kuhn_poker(players=4)"],
    "sheriff": ["sheriff(num_rounds=2,max_bribe=2,max_items=3)"],
    "goofspiel": ["goofspiel(num_cards=3,imp_info=True,returns_type=total_points)"],
    "battleship": [
        "battleship(board_width=4,board_height=1,ship_sizes=[2],ship_values=[1],num_shots=3,"
        "allow_repeated_shots=false,loss_multiplier=2.0)"
    ],
    "liars_dice": ["liars_dice(dice_sides=3)"],
    "leduc": ["leduc_poker"],
    "shapley": ["biased_shapley"],
    "random_30": [f"random_game(seed={seed})" for seed in range(3)],
    "bayesian": [f"bayesian_game(seed={seed})" for seed in range(3)],
}

# Games on which the best method needs seconds.
LARGE_SUITE = {
    "random_300": "random_game(actions=300)",
    "random_3_players": "random_game(actions=40,players=3)",
    "bayesian_20": "bayesian_game(types=20,actions=12)",
    "goofspiel_4": "goofspiel(num_cards=4,imp_info=True,returns_type=total_points)",
    "liars_dice_5": "liars_dice(dice_sides=5)",
    "sheriff_3": "sheriff(num_rounds=3,max_bribe=3,max_items=10,item_value=5.0,item_penalty=1.0)",
}

# The agent's constants were tuned with these in view.
FAMILIAR_GAMES = (
    "blackjack",
    "catch",
    "clobber",
    "dark_hex",
    "einstein_wurfelt_nicht",
    "euchre",
    "goofspiel",
    "mancala",
    "nim",
    "pig",
)
# Chosen before those constants were tuned, and not used to tune them.
HELD_OUT_GAMES = (
    "breakthrough(rows=5,columns=5)",
    "cliff_walking",
    "deep_sea",
    "dots_and_boxes",
    "first_sealed_auction",
    "hex(board_size=5)",
    "oshi_zumo",
    "pentago",
    "tiny_bridge_2p",
    "y(board_size=5)",
)

# Chosen before the model of the others was tuned. Two are general-sum, and one has three players.
SMALL_GAMES = (
    "liars_dice(dice_sides=3)",
    "goofspiel(num_cards=4,imp_info=true,points_order=descending)",
    "blotto(coins=6,fields=3)",
    "first_sealed_auction(max_value=5)",
    "sheriff(num_rounds=1,max_bribe=3,max_items=4)",
    "kuhn_poker(players=3)",
)
