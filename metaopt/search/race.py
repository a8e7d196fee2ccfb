"""How a search scores the candidates of a noisy problem.

A candidate is replicated on the same scenarios as the best solution, newest first, for as long as it is ahead, as in
ParamILS (Hutter et al., 2009). It takes over once its lead is beyond doubt or has lasted long enough. The search is
told the best solution's score plus the mean difference, so a lucky draw never ranks before the best, and whatever
the two have in common cancels. These scores rank candidates; they are no estimates, and none is reported.
"""

import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import address_of, copy_array, read_clock, view
from .accounting import better, note_best
from .scenarios import replicate, score_of
from .slots import ARCHIVE, Score, call

_LONGEST_DUEL = 4096
_SHORTEST_WIN = 6
_CANDIDATES_IN_A_SCENARIO = 10
_CONTENDERS = 16


def new_race(run: Data, origin: int, races_the_walk: bool) -> Data:
    """Its scenarios lie on both sides of `origin`."""
    width, words = len(run.values), run.space.words
    is_timed = run.budget_evaluations == math.inf

    def holder(is_best: bool) -> Data:
        """A solution that is challenged, with its replications, each at its scenario's remainder."""
        return Data(
            is_best=is_best,
            genes=np.zeros(words, np.int32),
            values=np.zeros((_LONGEST_DUEL, width)),
            scenarios=np.zeros(_LONGEST_DUEL, np.int64),
        )

    return Data(
        newest=origin,
        candidates=0,
        sample_size=16 if is_timed else int(min(64, max(1, run.budget_evaluations ** (1 / 3) / 2))),
        races_the_walk=races_the_walk,
        champion=holder(True),
        walker=holder(False),
        trial=np.zeros((_LONGEST_DUEL, width)),
        held_means=np.zeros(width),
        trial_means=np.zeros(width),
        # The best solution's cost on the scenarios that have come since it won
        won_at=origin,
        later_total=0.0,
        later_count=0,
        # The latest candidates that won or came near
        contenders=np.zeros((_CONTENDERS, words), np.int32),
        contended_at=np.zeros(_CONTENDERS, np.int64),
        # The last best solution in each doubling of the evaluations
        milestones=np.zeros((64, words), np.int32),
        milestone_evaluations=np.zeros(64, np.int64),
        milestone_seconds=np.zeros(64),
    )


@fast_kernel(inline=True)
def _add_to_means(means: np.ndarray, values: np.ndarray, count: int) -> None:
    for k in range(len(means)):
        means[k] = values[k] if count == 1 else means[k] + (values[k] - means[k]) / count


@fast_kernel
def _is_same(first: np.ndarray, second: np.ndarray) -> bool:
    k = 0
    while k < len(first) and first[k] == second[k]:
        k += 1
    return k == len(first)


@fast_kernel
def _note_contender(run: Data, race: Data, genes: np.ndarray) -> None:
    place = 0
    for k in range(len(race.contenders)):
        if race.contended_at[k] and _is_same(race.contenders[k], genes):
            place = k
            break
        place = k if race.contended_at[k] < race.contended_at[place] else place
    copy_array(race.contenders[place], genes)
    race.contended_at[place] = run.evaluations


@fast_kernel
def _crown(run: Data, race: Data, genes: np.ndarray, count: int, score: Score) -> None:
    """Make the challenger, with its `count` replications, the best solution."""
    race.champion.scenarios[:] = 0
    for scenario in range(race.newest - count + 1, race.newest + 1):
        copy_array(race.champion.values[scenario % _LONGEST_DUEL], race.trial[scenario % _LONGEST_DUEL])
        race.champion.scenarios[scenario % _LONGEST_DUEL] = scenario
    race.won_at, race.later_total, race.later_count = race.newest, 0.0, 0
    copy_array(run.best, genes)
    copy_array(race.champion.genes, genes)
    note_best(run, score)
    stretch = int(math.log2(run.evaluations))
    copy_array(race.milestones[stretch], genes)
    race.milestone_evaluations[stretch] = run.evaluations
    race.milestone_seconds[stretch] = read_clock() - run.start


@fast_kernel
def _hold(run: Data, race: Data, holder: Data, scenario: int) -> bool:
    """See that the holder has its replication of this scenario."""
    cell = scenario % _LONGEST_DUEL
    if holder.scenarios[cell] != scenario:
        if not replicate(run, holder.genes, scenario, True):
            return False
        copy_array(holder.values[cell], run.values)
        holder.scenarios[cell] = scenario
        if scenario > race.won_at and holder.is_best:
            race.later_total += score_of(run, run.values)[0]
            race.later_count += 1
    return True


@fast_kernel
def _duel(run: Data, race: Data, holder: Data, genes: np.ndarray, length: int) -> tuple[int, bool]:
    """On how many scenarios the two were compared, and whether the challenger has won."""
    total, squares = 0.0, 0.0
    for count in range(1, length + 1):
        scenario = race.newest - count + 1
        trial, held = race.trial[scenario % _LONGEST_DUEL], holder.values[scenario % _LONGEST_DUEL]
        if not replicate(run, genes, scenario, True):
            return count - 1, False
        copy_array(trial, run.values)
        if not _hold(run, race, holder, scenario):
            return count - 1, False
        _add_to_means(race.trial_means, trial, count)
        _add_to_means(race.held_means, held, count)
        own, theirs = score_of(run, race.trial_means), score_of(run, race.held_means)
        if not better(own, theirs):
            return count, False
        # The lead is in violation while the best solution has any, and else in cost.
        new, old = score_of(run, trial), score_of(run, held)
        lead = old[1] - new[1] if own[1] < theirs[1] else old[0] - new[0]
        total, squares = total + lead, squares + lead * lead
        if count >= _SHORTEST_WIN and total > 0.0:
            variance = (squares - total * total / count) / (count - 1)
            if (
                total * total > (3.0 + 12.0 / count) ** 2 * count * variance
            ):  # a t-test, strict as it is repeated
                return count, True
    return length, True


@fast_kernel
def _relative(run: Data, race: Data, base: Score) -> Score:
    """The score of the last duel's challenger, where `base` is that of its opponent."""
    own, theirs = score_of(run, race.trial_means), score_of(run, race.held_means)
    return base[0] + (own[0] - theirs[0]), max(0.0, base[1] + (own[1] - theirs[1]))


@fast_kernel
def _challenge_best(run: Data, race: Data, genes: np.ndarray, length: int) -> tuple[Score, bool]:
    best = run.best_cost, run.best_violation
    count, has_won = _duel(run, race, race.champion, genes, length)
    score = _relative(run, race, best) if count else best
    if has_won or count > max(2, length // 4):
        _note_contender(run, race, genes)
    if has_won:
        score = score[0], min(best[1], score_of(run, race.trial_means)[1])
        if not better(score, best):  # it has won by a violation that the best solution did not show at first
            score = best[0] - 1e-9 * (1.0 + abs(best[0])), best[1]
        _crown(run, race, genes, count, score)
    return score, has_won


@fast_kernel
def _challenge_walker(run: Data, race: Data, genes: np.ndarray, length: int) -> Score:
    """Annealing would freeze at the first lucky score, so its moves are measured against the working solution."""
    if not _is_same(run.working, race.walker.genes):
        copy_array(race.walker.genes, run.working)
        race.walker.scenarios[:] = 0
    count, has_won = _duel(run, race, race.walker, genes, max(1, length // 4))
    score = _relative(run, race, (run.cost, run.violation)) if count else (run.cost, run.violation)
    if has_won and _challenge_best(run, race, genes, length)[1]:
        return run.best_cost, run.best_violation
    return score


@fast_kernel
def challenge(race: Data, run: Data, address: int, a: int, b: int, c: int) -> Score:
    genes = view(address, run.space.words, "i")
    length = min(_LONGEST_DUEL, 1 + int(math.sqrt(run.evaluations)))
    race.candidates += 1
    race.newest += race.candidates % _CANDIDATES_IN_A_SCENARIO == 0
    if run.trace_size == 0:
        replicate(run, genes, race.newest, True)
        copy_array(race.trial[race.newest % _LONGEST_DUEL], run.values)
        score = score_of(run, run.values)
        _crown(run, race, genes, 1, score)
    elif race.races_the_walk and address == address_of(run.candidate) and not _is_same(run.working, run.best):
        score = _challenge_walker(run, race, genes, length)
    else:
        score = _challenge_best(run, race, genes, length)[0]
    best = run.best_cost, run.best_violation
    return best if better(score, best) else score


@fast_kernel
def average(race: Data, run: Data, address: int, a: int, b: int, c: int) -> Score:
    """A front has no one best solution to challenge, so each candidate gets the mean of the same few scenarios."""
    genes, count = view(address, run.space.words, "i"), 0
    while count < race.sample_size and replicate(run, genes, race.newest + count, True):
        count += 1
        _add_to_means(race.trial_means, run.values, count)
    copy_array(run.values, race.trial_means)
    score = score_of(run, run.values)
    if count == race.sample_size or run.trace_size == 0:
        if better(score, (run.best_cost, run.best_violation)):
            copy_array(run.best, genes)
            note_best(run, score)
        if score[1] == 0.0:
            call(run, ARCHIVE, address, 0, 0, 0)
    return score
