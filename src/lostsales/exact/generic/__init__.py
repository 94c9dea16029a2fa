"""Exact costs for a model of a user's own, from its stages alone.

A *layer* is the set of states that can be reached just before one stage of one period of the cycle.
Such a state has the model's entries, and the decisions and events that later stages still need.
With v the values of the next layer, c a stage's cost, and s' its next state,

    value(s) = min over the stage's decisions, of E[c + v(s')] over its events

The Bellman operator T goes back through all layers in turn. No transition is stored: each sweep
plays the stages again. `states` numbers a layer's states, `walk` has the kernel, `layers` finds the
states, and `bellman` iterates.
"""
