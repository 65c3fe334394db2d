"""The games on which methods are compared."""

SUITE = {
    "kuhn": "kuhn_poker",
    "kuhn_3": "kuhn_poker(players=3)",
    "sheriff": "sheriff(num_rounds=2,max_bribe=2,max_items=3)",
    "goofspiel": "goofspiel(num_cards=3,imp_info=True,returns_type=total_points)",
    "liars_dice": "liars_dice(dice_sides=3)",
    "leduc": "leduc_poker",
}
