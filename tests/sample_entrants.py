"""Entrants with known behaviour, good and bad."""

import ctypes
import os
import signal
import time

import pyspiel


class Steady(pyspiel.Bot):
    def __init__(self, seat, act):
        super().__init__()
        self.seat, self.act = seat, act

    def step(self, state):
        return self.act(state, state.legal_actions(self.seat))


def bot(act):
    return lambda game, seat, seed: Steady(seat, act)


first = bot(lambda state, legal: legal[0])
second = bot(lambda state, legal: legal[1])
last = bot(lambda state, legal: legal[-1])
chatty = bot(lambda state, legal: print("hello") or legal[0])
raises = bot(lambda state, legal: 1 / 0)
illegal = bot(lambda state, legal: 99)
hangs = bot(lambda state, legal: time.sleep(60))
exits = bot(lambda state, legal: os._exit(3))
killed = bot(lambda state, legal: os.kill(os.getpid(), signal.SIGKILL))
crashes = bot(lambda state, legal: ctypes.string_at(0))
meddles = bot(lambda state, legal: state.apply_actions([0, 0]) or 0)


def no_agent(game, seat, seed):
    return "text"
