"""Write four small SIMULATED studies for the example plans and for `survplan qualify`.

No real person is in these data. Run it from anywhere in a checkout; the seeds fix every value.
Times are rounded to whole units, so that there are ties.
"""

import csv
import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent
QUALIFICATION = EXAMPLES.parents[1] / "runner" / "survplan" / "qualification" / "data"

Row = dict[str, object]
# Only random() is promised to repeat across Python versions, so every draw comes from it.
Uniform = Callable[[], float]


def whole(uniform: Uniform, lowest: int, highest: int) -> int:
    return lowest + int(uniform() * (highest - lowest + 1))


def weibull(uniform: Uniform, scale: float, shape: float = 1) -> float:
    return scale * (-math.log(1 - uniform())) ** (1 / shape)


def residents(uniform: Uniform) -> Iterator[Row]:
    """Yield ages in months at entry to a care home and at death or leaving: delayed entry."""
    for _ in range(400):
        sex = "F" if uniform() < 0.7 else "M"
        entry = whole(uniform, 760, 1000)
        # The hazard is Gompertz's, and grows by a factor of e every ten years.
        hazard_at_entry = (0.003 if sex == "F" else 0.0045) * math.exp((entry - 900) / 120)
        to_death = 120 * math.log(1 + weibull(uniform, 1) / (120 * hazard_at_entry))
        to_leaving = min(180 * uniform(), 140)
        # A few stays round to no time at all, and a plan has to leave them out.
        stay = int(min(to_death, to_leaving))
        yield {"entry": entry, "age": entry + stay, "death": int(to_death < to_leaving), "sex": sex}


def visits(uniform: Uniform) -> Iterator[Row]:
    """Yield the months of the visits on either side of an event: interval censoring."""
    for treat, scale in [(1, 46)] * 48 + [(2, 28)] * 48:
        event, last_month = weibull(uniform, scale, 1.6), whole(uniform, 24, 60)
        lower, upper = 0, whole(uniform, 3, 9)
        while upper < event and upper <= last_month:
            lower, upper = upper, upper + whole(uniform, 3, 9)
        if upper > last_month:
            yield {"lower": lower, "upper": "", "treat": treat}
        elif uniform() < 0.12:
            # A few events are reported when they happen.
            yield {"lower": math.ceil(event), "upper": math.ceil(event), "treat": treat}
        else:
            yield {"lower": lower, "upper": upper, "treat": treat}


def relapse(uniform: Uniform) -> Iterator[Row]:
    """Yield days to relapse (1) or death in remission (2) in three groups: competing risks."""
    for risk, size, scale in [("low", 54, 5000), ("medium", 40, 2000), ("high", 46, 900)]:
        for _ in range(size):
            age, site = whole(uniform, 12, 55), whole(uniform, 1, 2)
            days = [
                whole(uniform, 200, 2600),
                weibull(uniform, scale * math.exp(0.01 * (30 - age)), 0.7),
                weibull(uniform, 4000 / site, 0.6),
            ]
            # Follow-up is weekly, so relapses, deaths and censorings tie with each other.
            time, status = 7 * math.ceil(min(days) / 7), days.index(min(days))
            yield {"time": time, "status": status, "risk": risk, "site": site, "age": age}


def centres(uniform: Uniform) -> Iterator[Row]:
    """Yield counts of responders by arm at six centres: stratified two-by-two tables."""
    for centre in "ABCDEF":
        log_odds, log_odds_ratio = 3 * uniform() - 2, 0.8 * uniform() - 0.1
        for arm, shift in [("Control", 0), ("Treated", log_odds_ratio)]:
            size, chance = whole(uniform, 20, 400), 1 / (1 + math.exp(-log_odds - shift))
            responders = sum(uniform() < chance for _ in range(size))
            yield {"centre": centre, "arm": arm, "response": "yes", "count": responders}
            yield {"centre": centre, "arm": arm, "response": "no", "count": size - responders}


def write(folder: Path, study: Callable[[Uniform], Iterator[Row]]) -> None:
    rows = list(study(random.Random(SEEDS[study]).random))
    with (folder / f"{study.__name__}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


SEEDS = {residents: 1, visits: 2, relapse: 3, centres: 4}


def main(examples: Path = EXAMPLES, qualification: Path = QUALIFICATION) -> None:
    for study in SEEDS:
        write(qualification, study)
    for study in (visits, relapse):
        write(examples, study)


if __name__ == "__main__":
    main()
