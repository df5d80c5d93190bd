"""Fits whose parameters change in steps, on dates that are given or that the fit finds."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from epiloom.fitting.genetic import Breeding
from epiloom.fitting.problem import Problem
from epiloom.fitting.search import Optimum, best_from, search
from epiloom.fitting.timeline import Timeline, in_phase, start_of
from epiloom.progress import working

MOST_PHASES = 10
_TRIAL_DAYS = 12  # on which a further change is first tried
_ROWS_A_PHASE = 6


def fit_on_days(
    problem: Problem,
    varying: tuple[str, ...],
    days: tuple[int, ...],
    breeding: Breeding,
    rng: Generator,
) -> Optimum:
    """A search of all phases at once, helped by a guess that is built up phase by phase."""
    guess: dict[str, float] = {}
    for count, end in enumerate((*days, problem.last_day)):
        early = replace(problem, timeline=Timeline(varying, days[:count])).until(end)
        if len(early.targets) and len(early.observed) > len(early.unknowns):
            guess |= continued(early, guess, breeding, rng).named
        guess |= {
            in_phase(name, count + 1): guess[in_phase(name, count)]
            for name in varying
            if in_phase(name, count) in guess
        }
    whole = replace(problem, timeline=Timeline(varying, days))
    return search(whole, breeding, rng, guesses=(guess,))


def continued(
    problem: Problem, guess: dict[str, float], breeding: Breeding, rng: Generator
) -> Optimum:
    if guess:
        return best_from(problem, problem.unknowns.genes(guess)[None])
    return search(problem, breeding, rng)


def find_phases(
    problem: Problem,
    varying: tuple[str, ...],
    count: int | None,
    breeding: Breeding,
    rng: Generator,
) -> tuple[Optimum, list[Optimum]]:
    """The fit with `count` phases, or with the least BIC; and the fit for each number tried."""
    rows = max(len(target.days) for target in problem.targets)
    spare = (len(problem.observed) - len(problem.free) - 1) // (len(varying) + 1)
    most = count or max(min(MOST_PHASES, rows // _ROWS_A_PHASE, spare + 1), 1)
    tried = [search(problem, breeding, rng)]
    with working("Finding phases", count and count - 1) as advance:
        while len(tried) < most:
            tried.append(_one_more(tried[-1], varying, breeding, rng))
            advance()
            best = min(range(len(tried)), key=lambda at: tried[at].bic)
            if count is None and len(tried) - best > 2:
                break
    return tried[-1] if count else min(tried, key=lambda one: one.bic), tried


def _one_more(
    fewer: Optimum, varying: tuple[str, ...], breeding: Breeding, rng: Generator
) -> Optimum:
    """Each trial splits a phase of the simpler fit in two; a search adds starts of its own."""
    turns = [float(day) for day in fewer.problem.timeline.turns(fewer.named)]
    last = fewer.problem.last_day
    even = tuple(np.linspace(0, last, len(turns) + 2)[1:-1])
    problem = replace(fewer.problem, timeline=Timeline(varying, even, finds_days=True))
    guesses = []
    for day in last * (np.arange(_TRIAL_DAYS) + rng.uniform(0.3, 0.7)) / _TRIAL_DAYS:
        starts = sorted([*turns, day])
        guess = dict(fewer.named)
        for phase, start in enumerate(starts):
            was = int(np.searchsorted(turns, start, "right")) - 1
            guess[start_of(phase)] = start
            guess |= {in_phase(name, phase): fewer.named[in_phase(name, was)] for name in varying}
        guesses.append(guess)
    if len(turns) > 3:  # too many unknowns for a search from nothing to add anything
        return best_from(problem, np.array([problem.unknowns.genes(one) for one in guesses]))
    return search(problem, breeding, rng, guesses=tuple(guesses))
