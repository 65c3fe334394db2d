"""Plays 1,000 throws of rock-paper-scissors against one of OpenSpiel's RoShamBo bots."""

import pyspiel

import swap_agents as sa

game = pyspiel.load_game("repeated_game(stage_game=matrix_rps(),num_repetitions=1000)")
bot = sa.OpenSpielBot(game, player_id=0, seed=0)
state = game.new_initial_state()
returns = pyspiel.evaluate_bots(state, [bot, pyspiel.make_roshambo_bot(1, "rockbot")], 0)
bot.inform_result(state)
print(f"mean return {returns[0] / 1000:.3f}, swap regret {float(bot.certificate()):.3f}")
