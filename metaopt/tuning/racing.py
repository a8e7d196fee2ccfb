"""One algorithm's study: Optuna proposes trials in batches, and each batch races in stages.

The stages of two batches wait in one queue and are judged strictly in its order. While one is judged, the
other's runs keep the actors busy, and no decision depends on which run happened to end first.
After Birattari, Stützle, Paquete and Varrentrapp (2002), with a paired t-test.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState
from scipy import special

from ..files.digest import digest, to_json
from ..runs.algorithm import Algorithm
from ..runs.user_code import describe
from ..sweeps.runs import Instance, Run
from .ledger import Ledger
from .scoring import FAILED, INFEASIBLE, Found, Yardstick, gain_of
from .settings import Settings, Split
from .space import SearchSpace
from .storage import StoredStudy

_BATCHES_AT_ONCE = 2
_FIRST_STAGE = 4
_GROWTH = 1.2
# Lax on purpose: dropping a trial that is as good as the best costs nothing.
_LEVEL = 0.1
# A batch's leader was picked for its luck on the very runs that are compared.
_LEADER_LEVEL = 0.025
_TIES_TO_DROP = 8


@dataclass(eq=False)
class Candidate:
    """A trial. `run_ids` and `gains` follow the order of `blocks`, which is its batch's."""

    trial: optuna.Trial
    params: dict[str, Any]
    blocks: list[tuple[Instance, int]]
    algorithm: Algorithm | None = None
    refusal: str = ""
    run_ids: list[str] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)
    state: TrialState = TrialState.RUNNING

    @property
    def gain(self) -> float:
        return math.fsum(self.gains) / len(self.gains) if self.gains else FAILED

    @property
    def unsolved(self) -> int:
        return sum(gain <= INFEASIBLE for gain in self.gains)

    def means(self) -> dict[Instance, float]:
        gains = defaultdict(list)
        for (instance, _), gain in zip(self.blocks, self.gains):
            gains[instance].append(gain)
        return {instance: math.fsum(each) / len(each) for instance, each in gains.items()}


def chance_to_win(leads: np.ndarray, blocks: int) -> float:
    """That a trial with these `leads` over a rival is ahead after all `blocks`; 1 unless it is behind now."""
    if leads.mean() >= 0:
        return 1.0
    # The fewer blocks are left, the less the final mean can differ from the present one.
    error = leads.std(ddof=1) * math.sqrt(1 / len(leads) - 1 / blocks)
    chance = float(special.stdtr(len(leads) - 1, leads.mean() / error)) if error else 0.0
    # Losses of very different sizes blunt a t-test.
    return min(chance, 0.5 ** (len(leads) - 1)) if leads.max() < 0 else chance


def run_label(label: str, params: dict[str, Any]) -> str:
    return f"{label}-{digest(to_json(sorted(params.items())))[:8]}"


class Race:
    """Call `advance` whenever runs have ended, until `is_over`.

    Attributes
    ----------
    best
        The trial with the highest mean gain on all blocks; of equals, the first to finish.
    error
        Why the study was given up: every run of its first stage failed.
    """

    def __init__(
        self, space: SearchSpace, settings: Settings, split: Split, ledger: Ledger, stored: StoredStudy | None
    ) -> None:
        """Without `stored` it is a rehearsal, of which nothing is kept."""
        self.space = space
        self.candidates: list[Candidate] = []
        self.best: Candidate | None = None
        self.yardsticks: dict[Instance, Yardstick] = {}
        self.told = 0
        self.error = ""
        self.trials = settings.trials if space.dimensions else 1
        seed = int(digest([settings.seed, space.default.name])[:8], 16)
        sampler = optuna.samplers.TPESampler(seed=seed, constant_liar=True)
        self.study = optuna.create_study(direction="maximize", sampler=sampler)
        self.study.enqueue_trial(space.first_trial())
        self._settings, self._split, self._ledger, self._stored = settings, split, ledger, stored
        self._size = len(split.train) * len(split.train_seeds)
        # A failure that has shaped stored trials is part of the study. Trying it again could undo them all.
        self._retries = not (stored and stored.earlier)
        self._stages: deque[tuple[list[Candidate], list[str]]] = deque()
        self._fill()

    @property
    def is_over(self) -> bool:
        return not self._stages

    @property
    def runs(self) -> int:
        return len({run_id for each in self.candidates for run_id in each.run_ids})

    def advance(self) -> None:
        while self._stages and self._ledger.has(self._stages[0][1]):
            racers, run_ids = self._stages.popleft()
            if not self.best and all(self._ledger.found[each].error for each in run_ids):
                self.error = self._ledger.found[run_ids[0]].error
                self._stages.clear()
                return
            self._score(racers)
            if survivors := self._judge(racers):
                done = len(survivors[0].gains)
                self._start(survivors, max(math.ceil(done * _GROWTH), done + 2))
            self._tell()
            self._fill()

    def _fill(self) -> None:
        # Asking further ahead would leave the sampler blind to the trials that race longest, the good ones.
        ahead = (_BATCHES_AT_ONCE - 1) * self._settings.batch
        while len(self.candidates) < min(self.told + ahead + 1, self.trials):
            first = _FIRST_STAGE if self._settings.racing else self._size
            if not self.candidates and any(each.task.goal.is_front for each in self._split.train):
                # The reference points are set from the first batch, which has to see every instance.
                first = max(first, len(self._split.train))
            count = min(self._settings.batch, self.trials - len(self.candidates))
            # Each batch starts on other instances, so that no few of them decide the whole study.
            blocks = self._split.blocks(len(self.candidates) // self._settings.batch * _FIRST_STAGE)
            if racers := [each for each in [self._ask(blocks) for _ in range(count)] if each.algorithm]:
                self._start(racers, first)
            else:
                self._tell()

    def _ask(self, blocks: list[tuple[Instance, int]]) -> Candidate:
        trial = self.study.ask()
        candidate = Candidate(trial, self.space.suggest(trial), blocks)
        self.candidates.append(candidate)
        try:
            algorithm = self.space.build(candidate.params)
            for instance in (*self._split.train, *self._split.test):
                algorithm.require(instance.task)
            candidate.algorithm = algorithm
        except Exception as error:  # a user's class may refuse a combination in any way
            candidate.refusal = describe(error, [self.space.default.code])
            candidate.state = TrialState.PRUNED
            trial.report(FAILED, 0)
        return candidate

    def _label(self, candidate: Candidate) -> str:
        label = self.space.label
        return (
            run_label(label, candidate.params) if self.space.changes(candidate.params) else f"{label}-default"
        )

    def _start(self, racers: list[Candidate], blocks: int) -> None:
        run_ids = []
        for racer in racers:
            assert racer.algorithm
            label = self._label(racer)
            # The defaults run everything at once: they set the yardsticks, and are the first rival.
            for instance, seed in racer.blocks[len(racer.run_ids) : blocks if racer.trial.number else None]:
                run = Run(instance, racer.algorithm, seed, label)
                run_ids.append(self._ledger.submit(self.space.label, run, racer.params, self._retries))
                racer.run_ids.append(run_ids[-1])
        self._stages.append((racers, run_ids))

    def _score(self, racers: list[Candidate]) -> None:
        unmeasured: dict[Instance, tuple[list[Found], list[Found]]] = defaultdict(lambda: ([], []))
        for racer in racers:
            for (instance, _), run_id in zip(racer.blocks, racer.run_ids):
                if instance not in self.yardsticks:
                    unmeasured[instance][racer.trial.number > 0].append(self._ledger.found[run_id])
        for instance, (defaults, others) in unmeasured.items():
            if yardstick := Yardstick.of(instance, defaults, others):
                self.yardsticks[instance] = yardstick
        for racer in racers:
            for block in range(len(racer.gains), len(racer.run_ids)):
                yardstick = self.yardsticks.get(racer.blocks[block][0])
                racer.gains.append(gain_of(self._ledger.found[racer.run_ids[block]], yardstick))
            racer.trial.report(racer.gain, len(racer.gains))

    def _judge(self, racers: list[Candidate]) -> list[Candidate]:
        for racer in racers:
            if len(racer.gains) == self._size:
                racer.state = TrialState.COMPLETE
                if self.best is None or racer.gain > self.best.gain:
                    self.best = racer
        racers = [each for each in racers if each.state == TrialState.RUNNING]
        if racers:
            assert self.best
            # The best trial's means are steadier than its single runs, of which a lucky one would prune many.
            leader, means = max(racers, key=lambda each: each.gain), self.best.means()
            best = [means[instance] for instance, _ in leader.blocks[: len(leader.gains)]]
            for racer in racers:
                leads = np.subtract(racer.gains, best)
                if (
                    chance_to_win(leads, self._size) < _LEVEL
                    or chance_to_win(np.subtract(racer.gains, leader.gains), self._size) < _LEADER_LEVEL
                    # A lone failure is an outlier that a t-test would never call significant.
                    or (racer.unsolved > self.best.unsolved and leads.mean() < 0)
                    or (len(leads) >= max(_TIES_TO_DROP, len(means)) and not leads.any())
                ):
                    racer.state = TrialState.PRUNED
        return [each for each in racers if each.state == TrialState.RUNNING]

    def _tell(self) -> None:
        start = self.told
        while self.told < len(self.candidates) and self.candidates[self.told].state != TrialState.RUNNING:
            each = self.candidates[self.told]
            notes = {"params": to_json(each.params), "algorithm": self._label(each), "runs": len(each.gains)}
            for key, value in (notes | ({"refusal": each.refusal} if each.refusal else {})).items():
                each.trial.set_user_attr(key, value)
            self.study.tell(each.trial, each.gain if each.state == TrialState.COMPLETE else None, each.state)
            self.told += 1
        if self._stored and self.told > start:
            references = [
                {name: instance.columns[name] for name in ("problem", "instance", "options")} | each.record()
                for instance, each in self.yardsticks.items()
            ]
            self._stored.extend(self.study.get_trials(deepcopy=False)[start : self.told], references)
