"""The procedures against their textbook definitions and the closed tests that they shorten."""

import itertools

import numpy as np

from survplan.stats.core.values import NE
from survplan.stats.trial_design.multiplicity import Graph, hochberg, sequentially_rejective

ALPHA = 0.05
P_VALUES = np.random.default_rng(5).uniform(0, 0.065, (100, 4)).tolist()


def decided(graph, p_values):
    return sequentially_rejective(graph, ALPHA, p_values, lambda _, level: level)


def rejected(decisions):
    return [decision.is_rejected for decision in decisions]


def test_the_named_procedures_follow_their_definitions():
    for p in map(np.array, P_VALUES):
        ranks = p.argsort().argsort()
        passes = np.sort(p) <= ALPHA / np.arange(4, 0, -1)
        step_down = np.logical_and.accumulate(passes)[ranks]
        step_up = np.logical_or.accumulate(passes[::-1])[::-1][ranks]
        in_order = np.logical_and.accumulate(p <= ALPHA)
        assert rejected(decided(Graph.holm(4), p)) == list(step_down)
        assert rejected(hochberg(ALPHA, p)) == list(step_up)
        assert rejected(decided(Graph.bonferroni(4), p)) == list(p <= ALPHA / 4)
        assert rejected(decided(Graph.fixed_sequence(4), p)) == list(in_order)


def test_a_graph_gives_the_decisions_of_its_closed_test():
    """An intersection's weights are where a Markov chain along the edges first enters it."""
    random = np.random.default_rng(6)
    for p in map(np.array, P_VALUES):
        weights, edges = random.dirichlet(np.ones(4)), random.random((4, 4)) * (1 - np.eye(4))
        edges /= edges.sum(1, keepdims=True)
        expected = np.ones(4, bool)
        for inside in map(np.array, itertools.product([False, True], repeat=4)):
            onward = edges * ~inside[:, None]
            shares = np.linalg.solve(np.eye(4) - onward.T, weights) if inside.any() else weights
            expected &= ~inside | (p <= ALPHA * shares)[inside].any()
        graph = Graph.of(weights.tolist(), edges.tolist())
        assert rejected(decided(graph, p)) == list(expected)


def test_each_level_is_the_one_that_decided():
    p = [0.03, 0.001, 0.04, 0.012]
    assert [decision.alpha for decision in decided(Graph.holm(4), p)] == [
        0.025,
        0.0125,
        0.025,
        0.05 / 3,
    ]
    assert [decision.alpha for decision in hochberg(ALPHA, [0.02, 0.9, 0.024])] == [
        0.025,
        0.05,
        0.025,
    ]
    assert [decision.alpha for decision in decided(Graph.fixed_sequence(3), [0.05, 0.06, 0])] == [
        0.05,
        0.05,
        0,
    ]


def test_a_tiny_edge_carries_all_alpha_once_its_loop_is_rejected():
    edges = [[0, 1, 0], [0.999999999999, 0, 1e-12], [0, 0, 0]]
    assert decided(Graph.of([0.5, 0.5, 0], edges), [0.01, 0.01, 0.05])[2].alpha == ALPHA


def test_a_closed_loop_passes_nothing_out():
    graph = Graph.of([0.4, 0.4, 0.2], [[0, 1, 0], [1, 0, 0], [1, 0, 0]])
    assert decided(graph, [0.001, 0.001, 0.5])[2].alpha == 0.01


def test_ne_stays_in_the_family():
    p = [NE("none"), 0.03]
    assert rejected(hochberg(ALPHA, p)) == rejected(decided(Graph.holm(2), p)) == [False, False]
