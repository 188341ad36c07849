import numpy as np
import pytest

from wfopt._model.moves import Moves

# Level 0 promotes to 1 and to 2, and both of those to 3.
DIAMOND = Moves(source=np.array([0, 0, 1, 2]), target=np.array([1, 2, 3, 3]), level_count=4)


def test_each_unit_is_a_ladder():
    moves = Moves.ladders(["a", "a", "a", "b", "c", "c"])
    assert (moves.source.tolist(), moves.target.tolist()) == ([0, 1, 4], [1, 2, 5])
    assert [tier.levels.tolist() for tier in moves.top_down] == [[1, 4], [0]]
    assert Moves.ladders(["a"]).top_down == []


def test_moves_are_added_up_at_both_ends():
    people = np.array([[1.0, 2, 4, 8]])
    assert (DIAMOND.into(people).tolist(), DIAMOND.out_of(people).tolist()) == ([[0, 1, 2, 12]], [[3, 4, 8, 0]])


def test_openings_are_filled_from_the_top_down_as_far_as_there_are_people():
    openings, share = np.array([0.0, 10, 20, 8]), np.array([1, 1, 0.75, 0.25])
    assert DIAMOND.fill(openings, share) == pytest.approx([16, 22, 6, 2])
    assert DIAMOND.fill(openings, share, capacity=np.array([18, 4, 9, 0])) == pytest.approx([7, 11, 4, 2])
